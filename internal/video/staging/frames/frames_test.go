package frames

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
)

func write(t testing.TB, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "film")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// rows writes four frames at 25 a second, in coding order. The format's arguments
// are the frame's number, seconds, milliseconds, type, bytes, bits and position.
func rows(format string) (text string) {
	for i, size := range sizes {
		n := []int{0, 1, 3, 2}[i]
		text += fmt.Sprintf(format+"%.0[1]s\n", fmt.Sprint(n), 0.04*float64(n), 40*float64(n), "IPPB"[i:i+1], size, 8*size, positions[i])
	}
	return text
}

var (
	sizes     = []int64{4210, 757, 1841, 679}
	positions = []int64{48, 4300, 5100, 7000}
	told      = Options{Unit: Bytes, FPS: 25}
	timed     = Options{FPS: 25}
)

var readable = map[string]struct {
	text    string
	options Options
	format  Format
	spans   bool
}{
	"column":            {rows("%[5]d"), told, Column, false},
	"bits":              {rows("%[6]d"), Options{Unit: Bits, FPS: 25}, Column, false},
	"heading":           {"Size (bits)\n" + rows("%[6]d"), timed, Column, false},
	"windows":           {"\ufeffbytes\r\n\"4,210\"\r\n757\r\n\r\n\"1,841\"\r\n679.00\r\n,\r\n", timed, Column, false},
	"unquoted commas":   {"4,210\n757\n1,841\n679", told, Column, false},
	"mostly grouped":    {"33,680\n6,056\n14,728\n5,432\n0\n", Options{Unit: Bits, FPS: 25}, Column, false},
	"spaces":            {"4 210\n757\n1\u202f841\n679", told, Column, false},
	"joined":            {"bytes\n4210\n757\nbytes\n1841\n679\n", timed, Column, false},
	"german sheet":      {"sep=;\nExport 2026;;\n;;\nNr;Time [s];Size [Byte]\n1;0,00;4.210\n2;0,04;757\n3;0,08;1.841\n4;0,12;679\nTotal;;7.487\n", Options{}, Table, false},
	"row of units":      {"frame,time,size\n-,ms,[bits]\n" + rows("%[1]s,%.0[3]f,%[6]d"), Options{}, Table, false},
	"dash for a unit":   {"time;size (bytes)\ns;-\n" + rows("%.2[2]f;%[5]d"), Options{}, Table, false},
	"numbered":          {"1,4210\n2,757\n3,1841\n4,679\n", told, Table, false},
	"remark":            {"I,4210,first\nP,757\nP,1841\nB,679\n", told, Table, false},
	"inches":            {"size,label\n4210,5\" clip\n757,a\n1841,b\n679,c\n", told, Table, false},
	"chosen column":     {"size,sound size\n" + rows("%[6]d,%[5]d"), Options{Bytes, 25, "Sound Size"}, Table, false},
	"berlin":            {"Frame No.   Frametype   Time[ms]   Length [byte]\n------\n" + rows("%[1]s  %[4]s  %.0[3]f  %[5]d"), Options{}, Table, false},
	"terse":             {rows("%[6]d\t98.190"), timed, ASUTerse, false},
	"terse with title":  {"Star Wars\tIV\n" + rows("%[6]d\t48,19"), timed, ASUTerse, false},
	"verbose":           {"# Frame     Time [ms]   Type    Size [Bit]     PSNR-Y [dB]   VQM (if exists)\n" + rows("%[1]s\t%.5[3]f\t%[4]s\t%[6]d\t53.117"), Options{}, ASUVerbose, false},
	"verbose in bytes":  {"# Frame Time [ms] Type Size [Byte] PSNR-Y [dB]\n" + rows("%[1]s %.5[3]f %[4]s %[5]d 53.117"), Options{}, ASUVerbose, false},
	"verbose, no title": {rows("%[1]s %.5[3]f %[4]s %[6]d 53.117 53.060 53.536"), Options{}, ASUVerbose, false},
	"ffprobe sizes":     {"frame,4210,I,side_data,\n\nframe,757,P\nframe,1841,P\nframe,679,B\n", timed, FFprobeCSV, false},
	"ffprobe bare":      {"4210,\n\n757\n1841\n679\n", told, Column, false},
	"ffprobe flags":     {rows("%.6[2]f,%[5]d,K_"), Options{}, FFprobeCSV, false},
	"ffprobe entries":   {rows("packet,%.6[2]f,%[5]d,%[7]d") + "stream,25/1\nformat,8000\n", Options{}, FFprobeCSV, true},
	"ffprobe keys":      {rows("packet,pts_time=%.6[2]f,size=%[5]d,pos=%[7]d") + "format,size=8000\n", Options{}, FFprobeCSV, true},
	"ffprobe packets": {
		rows("packet,audio,1,0,0.000000,0,0.000000,1024,0.023220,258,12386,K_\npacket,video,0,512,%.6[2]f,N/A,N/A,512,0.040000,%[5]d,%[7]d,__") + "format,8000\n",
		Options{}, FFprobeCSV, true,
	},
	"ffprobe frames": {
		rows("frame,video,0,1,0,%.6[2]f,0,0.000000,0,0.000000,512,0.040000,%[7]d,%[5]d,320,180,yuv420p,1:1,%[4]s,0,0,0,0,0,unknown,left") + "format,8000\n",
		Options{}, FFprobeCSV, true,
	},
	"json packets": {
		`{"packets": [` + rows(`{"codec_type": "video", "pts_time": "%.6[2]f", "size": "%[5]d", "pos": "%[7]d"},`) + `{"codec_type": "audio", "size": "9"}], "format": {"size": "8000"}}`,
		Options{}, FFprobeJSON, true,
	},
	"json frames": {
		`{"frames": [` + rows(`{"pkt_size": %[5]d},`) + `{"media_type": "audio"}], "programs": [], "streams": [{"avg_frame_rate": "0/0"}, {"avg_frame_rate": "50/2"}]}`,
		Options{}, FFprobeJSON, false,
	},
}

func TestRead(t *testing.T) {
	for name, c := range readable {
		trace, err := Read(t.Context(), write(t, c.text), c.options)
		if err != nil {
			t.Errorf("%s: %v", name, err)
			continue
		}
		var spans []int64
		if c.spans {
			spans = []int64{4300, 800, 1900, 1000}
		}
		if name == "mostly grouped" {
			trace.Sizes = trace.Sizes[:len(trace.Sizes)-1] // the 0 that shows it to be one column
		}
		if !slices.Equal(trace.Sizes, sizes) || trace.FPS != 25 || trace.Format != c.format || !slices.Equal(trace.Spans, spans) || trace.Reason == "" {
			t.Errorf("%s: %+v", name, trace)
		}
	}
}

func TestOtherMediaAreNotLeftOutSilently(t *testing.T) {
	trace, err := Read(t.Context(), write(t, "size,kind\n300,video\n100,audio\n200,video\n"), told)
	if err != nil || len(trace.Sizes) != 2 || !strings.Contains(strings.Join(trace.Notices, ""), "left out 1 row") {
		t.Errorf("%+v, %v", trace, err)
	}
}

func TestRefusals(t *testing.T) {
	for _, c := range []struct {
		text    string
		options Options
		want    string
	}{
		{rows("%[6]d"), timed, "add --unit"},
		{"800\t41.5\n1600\t42.5\n801\t41.0\n", timed, "add --unit"},
		{"size\n12\n", timed, "add --unit"},
		{"bytes\n12\n", Options{}, "add --fps"},
		{"", told, "no frames found"},
		{"size\n", told, "no frames found"},
		{"0\n0\n", told, "every frame is empty"},
		{"NaN\n5\n6\n", told, `:1: "NaN" is not a frame's size`},
		{"#DIV/0!\n5\n6\n", told, `:1: "#DIV/0!" is not`},
		{"5\n-6\n7\n", told, `:2: "-6" is not`},
		{"5\n6.5\n7\n", told, `:2: "6.5" is not`},
		{"5\n1e30\n7\n", told, `:2: "1e30" is not`},
		{"5\n2000000000\n", told, "frame 2 is over the limit"},
		{"1,50\n2,40\n3,\n4,70\n5,20\n", told, ":3: the frame's size is missing"},
		{"1,50\n2,40\n3,x\n4,70\n5,20\n", told, `:3: "x" is not`},
		{"1,534\n2,134\n3,390\n", told, "could be one number or two"},
		{"frame,size\n1,100\n2,1,200\n3,300\n", told, ":3: the row has more cells"},
		{"type,size\nI,4,210\nP,200\nB,300\n", told, ":2: the row has more cells"},
		{"6,2,2,12\n", told, "a line of its own"},
		{"1.534\n2.134\n", told, "could be thousands or a fraction"},
		{"size (kB)\n12\n", told, "convert them"},
		{"50,9\n20,70\n60,8\n10,30\n", told, "with --column"},
		{"size,sound size\n1,2\n", told, "choose with --column"},
		{"a,b\n1,2\n", Options{Bytes, 25, "c"}, `give "a", or "b", or a number from 1 to 2`},
		{"packet,0,500\npacket,1,20\npacket,0,300\n", timed, "-select_streams v:0"},
		{"time (s),bytes\n0,1\n0.1,1\n0.2,1\n0.3,1\n9,1\n10,1\n11,1\n12,1\n13,1\n14,1\n", Options{}, "times are uneven"},
		{`{"packets": [{"size": "1"}, {"si`, timed, "cut short"},
		{`{"packets": [{"size": "1"}]`, timed, "cut short"},
		{`{"packets": [{"size": "1"}]}{}`, timed, "one video a file"},
		{"{\"packets\": [\n{\"pos\": \"1\"}]}", timed, ":2: frame 1: it has no size"},
		{`{"streams": []}`, timed, "no frames found"},
	} {
		path := write(t, c.text)
		if _, err := Read(t.Context(), path, c.options); err == nil || !strings.Contains(err.Error(), c.want) || !strings.HasPrefix(err.Error(), path) {
			t.Errorf("%q: got %v, want %s", c.text, err, c.want)
		}
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	for _, name := range []string{"column", "json packets"} {
		if _, err := Read(ctx, write(t, readable[name].text), told); !errors.Is(err, context.Canceled) {
			t.Errorf("%s after cancelling: %v", name, err)
		}
	}
}

func TestNotices(t *testing.T) {
	for text, want := range map[string]string{
		"bits\n8\n":                         "--unit says bytes, but the sizes look like bits",
		"about 12\n8\n9\n":                  `took line 1, "about 12", for a title`,
		"time (s),size\n0,5\n1,4\n2,5\n3,1": "--fps says 25, but the trace has 1 frames a second",
	} {
		if trace, err := Read(t.Context(), write(t, text), told); err != nil || len(trace.Notices) != 1 || !strings.Contains(trace.Notices[0], want) {
			t.Errorf("%q: %+v, %v", text, trace, err)
		}
	}
}

func TestReadList(t *testing.T) {
	path := write(t, "Films\nTrace;Streams;FPS;Unit;Prefix;Remarks\na.txt;2,5;30000/1001;Bits;/a;\"two\nlines\"\n/b.txt\nTotal;3,5\n")
	want := []Listed{{filepath.Join(filepath.Dir(path), "a.txt"), Options{Bits, 30000.0 / 1001, ""}, 2.5, "/a"}, {"/b.txt", told, 1, ""}}
	if got, err := ReadList(path, told); err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("%+v, %v", got, err)
	}
	for text, want := range map[string]string{
		"a.txt\n": "no videos found", "trace,stream\na,1": `did you mean "streams"`, "trace,fps,fps\n": "comes twice",
		"trace,streams\na,0": ":2: streams:", "trace,streams\na,NaN": ":2: streams:", "trace;streams\na;1.200": "thousands or a fraction",
		"trace,fps\n,25": "trace: missing", "trace,fps\na,1/0": "not a frame rate", "trace,streams\na,2,5": "has no heading",
	} {
		if _, err := ReadList(write(t, text), told); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %s", text, err, want)
		}
	}
}

func FuzzRead(f *testing.F) {
	for _, c := range readable {
		f.Add(c.text)
	}
	for _, text := range probeOutputs {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		trace, err := Read(t.Context(), write(t, text), told)
		if err == nil && (slices.Min(trace.Sizes) < 0 || slices.Max(trace.Sizes) == 0 || trace.Spans != nil && slices.Min(trace.Spans) < 0) {
			t.Errorf("%+v", trace)
		}
	})
}
