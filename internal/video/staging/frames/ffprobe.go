package frames

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
)

const reasonFFprobe = "ffprobe counts bytes"

// scalar is a JSON string or number. ffprobe writes some numbers as strings.
type scalar string

func (s *scalar) UnmarshalJSON(text []byte) error {
	if string(text) != "null" {
		*s = scalar(strings.TrimSpace(strings.Trim(string(text), `"`)))
	}
	return nil
}

// probed is a packet, a frame, a stream or the file, as ffprobe describes it.
type probed struct {
	Section     scalar `json:"type"` // when packets and frames share a list
	CodecType   scalar `json:"codec_type"`
	MediaType   scalar `json:"media_type"`
	StreamIndex scalar `json:"stream_index"`
	Size        scalar `json:"size"`
	PktSize     scalar `json:"pkt_size"`
	Pos         scalar `json:"pos"`
	PktPos      scalar `json:"pkt_pos"`
	PTS         scalar `json:"pts_time"`
	PktPTS      scalar `json:"pkt_pts_time"`
	BestEffort  scalar `json:"best_effort_timestamp_time"`
	DTS         scalar `json:"dts_time"`
	AverageRate scalar `json:"avg_frame_rate"`
	BaseRate    scalar `json:"r_frame_rate"`
}

// keyed reads the key=value cells of ffprobe's CSV with nokey=0.
func keyed(cells []string) (p probed) {
	fields := map[string]*scalar{
		"codec_type": &p.CodecType, "media_type": &p.MediaType, "stream_index": &p.StreamIndex,
		"size": &p.Size, "pkt_size": &p.PktSize, "pos": &p.Pos, "pkt_pos": &p.PktPos,
		"pts_time": &p.PTS, "pkt_pts_time": &p.PktPTS, "best_effort_timestamp_time": &p.BestEffort, "dts_time": &p.DTS,
	}
	for _, cell := range cells {
		if key, value, _ := strings.Cut(strings.ToLower(cell), "="); fields[key] != nil && value != "n/a" {
			*fields[key] = scalar(value)
		}
	}
	return p
}

func (p *probed) video() bool {
	return strings.EqualFold(string(cmp.Or(p.CodecType, p.MediaType, "video")), "video")
}

func (r *reading) addProbed(p *probed) error {
	size := cmp.Or(p.Size, p.PktSize)
	switch {
	case !p.video() || p.Section == "frame" || p.Section == "subtitle":
		return nil
	case size == "":
		return errors.New("it has no size: run ffprobe with -show_entries packet=pts_time,size,pos")
	}
	return r.add(entry{string(size), string(cmp.Or(p.Pos, p.PktPos)), string(cmp.Or(p.PTS, p.PktPTS, p.BestEffort, p.DTS)), string(p.StreamIndex)}, 1)
}

func (r *reading) readJSON(ctx context.Context, text string) error {
	r.Format, r.Unit, r.Reason = FFprobeJSON, Bytes, reasonFFprobe
	if r.options.Column != "" {
		return fmt.Errorf("%s: JSON has no columns: leave out --column", r.Path)
	}
	decoder := json.NewDecoder(strings.NewReader(text))
	err := r.decode(ctx, decoder)
	if _, extra := decoder.Token(); err == nil && extra == nil {
		err = errors.New("more follows the JSON object: give one video a file")
	}
	if err != nil {
		return fmt.Errorf("%s:%d: %w", r.Path, 1+strings.Count(text[:decoder.InputOffset()], "\n"), err)
	}
	return nil
}

// decode takes the lists an entry at a time, since a film's is large.
func (r *reading) decode(ctx context.Context, decoder *json.Decoder) error {
	damaged := func(err error) error {
		return fmt.Errorf("this is not ffprobe's JSON, or it is cut short (%w): run ffprobe again, with -v error -of json", err)
	}
	_, _ = decoder.Token() // the caller saw the brace
	for decoder.More() {
		token, err := decoder.Token()
		key, _ := token.(string)
		switch key = strings.ToLower(key); {
		case err != nil:
		case len(r.Sizes) == 0 && slices.Contains([]string{"packets", "frames", "packets_and_frames"}, key):
			for _, err = decoder.Token(); err == nil && decoder.More(); {
				var p probed
				if err := decoder.Decode(&p); err != nil {
					return damaged(err)
				}
				if err := cmp.Or(context.Cause(ctx), r.addProbed(&p)); err != nil {
					return fmt.Errorf("frame %d: %w", len(r.Sizes)+1, err)
				}
			}
			if err == nil {
				_, err = decoder.Token()
			}
		case key == "streams":
			var streams []probed
			err = decoder.Decode(&streams)
			for _, s := range streams {
				var fps FPS
				if r.FPS == 0 && s.video() && fps.Set(string(cmp.Or(s.AverageRate, s.BaseRate))) == nil {
					r.FPS = float64(fps)
				}
			}
		case key == "format":
			var file probed
			err = decoder.Decode(&file)
			r.fileSize, _ = parseWhole(string(file.Size))
		default:
			err = decoder.Decode(new(json.RawMessage))
		}
		if err != nil {
			return damaged(err)
		}
	}
	if _, err := decoder.Token(); err != nil {
		return damaged(err)
	}
	return nil
}

var (
	packetFlags = regexp.MustCompile(`^[Kk_][Dd_][Cc_]?$`)
	sections    = []string{"packet", "frame", "subtitle", "stream", "program", "format", "chapter"}
	otherMedia  = []string{"audio", "subtitle", "data", "attachment"}
)

func oneOf(cell string, words ...string) bool {
	return slices.ContainsFunc(words, func(word string) bool { return strings.EqualFold(cell, word) })
}

// fullDump finds the columns of -show_packets or -show_frames in a row of video.
func fullDump(cells []string) (at columns, ok bool) {
	kind := slices.IndexFunc(cells, func(cell string) bool { return oneOf(cell, "video") })
	if kind < 0 || kind > 1 {
		return at, false
	}
	if flags := slices.IndexFunc(cells, packetFlags.MatchString); flags >= kind+10 {
		return columns{size: flags - 2, position: flags - 1, time: kind + 3, stream: kind + 1, tick: 1}, true
	}
	if len(cells) < kind+20 {
		return at, false
	}
	size := kind + 12
	if strings.Contains(cells[size], ".") { // ffprobe 6 gives the duration twice
		size += 2
	}
	return columns{size: size, position: size - 1, time: kind + 4, stream: kind + 1, tick: 1}, true
}
