package frames

import (
	"cmp"
	"errors"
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

// field is where a key's value belongs, or nil.
func (p *probed) field(key string) *scalar {
	switch key {
	case "codec_type":
		return &p.CodecType
	case "media_type":
		return &p.MediaType
	case "stream_index":
		return &p.StreamIndex
	case "size":
		return &p.Size
	case "pkt_size":
		return &p.PktSize
	case "pos":
		return &p.Pos
	case "pkt_pos":
		return &p.PktPos
	case "pts_time":
		return &p.PTS
	case "pkt_pts_time":
		return &p.PktPTS
	case "best_effort_timestamp_time":
		return &p.BestEffort
	case "dts_time":
		return &p.DTS
	case "avg_frame_rate":
		return &p.AverageRate
	case "r_frame_rate":
		return &p.BaseRate
	}
	return nil
}

// keyed reads the key=value cells of ffprobe's CSV with nokey=0.
func keyed(cells []string) (p probed) {
	for _, cell := range cells {
		key, value, _ := strings.Cut(strings.ToLower(cell), "=")
		if field := p.field(key); field != nil && value != "n/a" {
			*field = scalar(value)
		}
	}
	return p
}

// takeRate keeps the frame rate of the first video stream.
func (r *reading) takeRate(stream *probed) {
	var fps FPS
	if r.FPS == 0 && stream.video() && fps.Set(string(cmp.Or(stream.AverageRate, stream.BaseRate))) == nil {
		r.FPS = float64(fps)
	}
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
