package textio

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/iotest"
	"unicode/utf8"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
	"github.com/ulikunitz/xz"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/ndncache/ndncache/internal/base/words"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func save(t *testing.T, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "input")
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func compressed(text string) map[string]string {
	var gz, x, z bytes.Buffer
	for _, w := range []io.WriteCloser{gzip.NewWriter(&gz), must(xz.NewWriter(&x)), must(zstd.NewWriter(&z))} {
		must(io.WriteString(w, text))
		must(0, w.Close())
	}
	return map[string]string{"gzip": gz.String(), "xz": x.String(), "zstd": z.String()}
}

func TestEverySavedFormReadsAlike(t *testing.T) {
	clean := strings.Repeat("Zürich – Genève\n\nthree €\n", 3000) // longer than every buffer
	forms := compressed(strings.ReplaceAll(clean, "\n", "\r\n"))
	for name, e := range map[string]encoding.Encoding{
		"UTF-8": unicode.UTF8, "UTF-8 with a mark": unicode.UTF8BOM, "Windows-1252": charmap.Windows1252,
		"UTF-16LE": unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), "bare UTF-16LE": unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM),
		"UTF-16BE": unicode.UTF16(unicode.BigEndian, unicode.UseBOM), "bare UTF-16BE": unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM),
		"UTF-32LE": utf32.UTF32(utf32.LittleEndian, utf32.UseBOM), "UTF-32BE": utf32.UTF32(utf32.BigEndian, utf32.UseBOM),
	} {
		for _, end := range []string{"\n", "\r\n", "\r", "\r\r\n"} {
			forms[name+" "+words.Quote(end)] = must(e.NewEncoder().String(strings.ReplaceAll(clean, "\n", end)))
		}
	}
	for name, content := range forms {
		if text, err := ReadFile(save(t, content)); err != nil || string(text) != clean {
			t.Errorf("%s: %v, %s", name, err, words.Quote(string(text)))
		}
	}
}

func TestBzip2(t *testing.T) {
	if text, err := ReadFile(filepath.Join("testdata", "hello.bz2")); err != nil || string(text) != "hello\n" {
		t.Errorf("%q, %v", text, err)
	}
}

func TestFaultsAreToldApart(t *testing.T) {
	missing := filepath.Join(t.TempDir(), "missing")
	faults := map[string]string{
		missing: "no such file", t.TempDir(): "folder", save(t, "\x7fELF\x02\x01\x01\x00\x00\x00\x00\x00"): "binary", save(t, "PK\x03\x04"): "zip",
	}
	for format, content := range compressed(strings.Repeat("some text\n", 100)) {
		faults[save(t, content[:len(content)-6])] = "the " + format + " data is damaged or cut short"
	}
	for path, want := range faults {
		_, err := ReadFile(path)
		if err == nil || !strings.HasPrefix(err.Error(), path+": ") || !strings.Contains(err.Error(), want) || errors.Is(err, fs.ErrNotExist) != (path == missing) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

// FuzzText checks that any bytes give clean text, however they arrive.
func FuzzText(f *testing.F) {
	f.Add([]byte("\xef\xbb\xbfa\r\n\xfc\xe2\x82\xac\r\r\n\r\x1a"))
	f.Add([]byte("\xff\xfea\x00\r\x00\n\x00"))
	f.Fuzz(func(t *testing.T, content []byte) {
		content = append(bytes.Repeat(content[:min(len(content), 2)], sniffSize/2), content...) // so that the end trickles in
		read := func(source io.Reader) []byte {
			return must(io.ReadAll((&File{Reader: bufio.NewReaderSize(source, sniffSize)}).Text()))
		}
		whole, trickled := read(bytes.NewReader(content)), read(iotest.OneByteReader(bytes.NewReader(content)))
		if !bytes.Equal(whole, trickled) || !utf8.Valid(whole) || bytes.ContainsAny(whole, "\r\ufeff") {
			t.Errorf("whole %q\ntrickled %q", whole, trickled)
		}
	})
}
