package frames

import (
	"bytes"
	"slices"
	"strings"
	"testing"

	"github.com/klauspost/compress/zstd"
)

var probeOutputs = map[string]string{
	"default": "Input #0, mov\n" + rows("[PACKET]\ncodec_type=video\npts_time=%.6[2]f\nsize=%[5]d\npos=%[7]d\n[SIDE_DATA]\nsize=3\n[/SIDE_DATA]\n[/PACKET]\n"+
		"[PACKET]\ncodec_type=audio\nsize=9\n[/PACKET]\n[FRAME]\npkt_size=%[5]d\n[/FRAME]") + "[FORMAT]\nsize=8000\n[/FORMAT]\n",
	"frames":      rows("[FRAME]\nmedia_type=video\npkt_size=%[5]d\n[/FRAME]") + "[STREAM]\navg_frame_rate=25/1\n[/STREAM]\n",
	"no wrappers": rows("pts_time=%.6[2]f\nsize=%[5]d"),
	"flat":        rows("packets.packet.%[1]s.pts_time=\"%.6[2]f\"\npackets.packet.%[1]s.size=\"%[5]d\"") + "format.size=\"8000\"\n",
	"compact":     rows("packet|pts_time=%.6[2]f|size=%[5]d"),
}

func TestFFprobeText(t *testing.T) {
	for name, text := range probeOutputs {
		trace, err := Read(t.Context(), write(t, text), Options{})
		if err != nil || !slices.Equal(trace.Sizes, sizes) || trace.FPS != 25 || name == "default" && !slices.Equal(trace.Spans, []int64{4300, 800, 1900, 1000}) {
			t.Errorf("%s: %+v, %v", name, trace, err)
		}
	}
}

func TestTotalsAreNoFrames(t *testing.T) {
	for text, frames := range map[string]int{
		"kind;bytes\nI;50\nP;20\n;70\n": 2, "kind;bytes\nI;50\nP;20\nI;70\n": 3, strings.Repeat("5\n", 10) + "50\n": 10,
	} {
		trace, err := Read(t.Context(), write(t, text), told)
		if err != nil || len(trace.Sizes) != frames || !strings.Contains(strings.Join(trace.Notices, ""), "sum of the others") {
			t.Errorf("%q: %+v, %v", text, trace, err)
		}
	}
}

func TestFaultsAndLimits(t *testing.T) {
	var many bytes.Buffer
	packer, _ := zstd.NewWriter(&many, zstd.WithEncoderLevel(zstd.SpeedFastest))
	for range MaxFrames/1_000_000 + 1 {
		_, _ = packer.Write(bytes.Repeat([]byte("7\n"), 1_000_000)) // Close reports it
	}
	if err := packer.Close(); err != nil {
		t.Fatal(err)
	}
	for text, want := range map[string]string{
		"kind,bytes\nI,\nP,20\nP,30\n":                        ":2: the frame's size is missing",
		"[PACKET]\npos=1\n[/PACKET]\n":                        ":1: it has no size",
		"[PACKET]\nsize=1\n[/PACKET]\n[PACKET]\nsize=2":       "cut short",
		strings.Repeat("7,", 1<<20):                           ":1: the line is over the limit",
		`{"a": "` + strings.Repeat("x", 2*maxJSONValue+1<<20): "a value is over the limit",
		many.String(): "over the limit of 50000000 lines",
	} {
		if _, err := Read(t.Context(), write(t, text), told); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.40q: got %v, want %s", text, err, want)
		}
	}
}

func FuzzReadList(f *testing.F) {
	f.Add("Films\ntrace;streams;fps;unit\na.txt;2,5;30000/1001;bits\n")
	f.Fuzz(func(t *testing.T, text string) {
		videos, err := ReadList(write(t, text), told)
		if err == nil && (len(videos) == 0 || slices.ContainsFunc(videos, func(v Listed) bool { return !(v.Streams > 0 && v.Options.FPS > 0) })) {
			t.Errorf("%+v", videos)
		}
	})
}
