package textio

import (
	"bytes"
	"encoding/binary"
	"io"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"golang.org/x/text/transform"
)

// sniffSize is how many bytes decide a file's encoding.
const sniffSize = 4096

// bytesPerControl tells text from a binary file, in which control characters come more often.
const bytesPerControl = 32

// Binary reports whether the file starts like no text. Call it before reading.
func (f *File) Binary() bool {
	head, _ := f.Peek(sniffSize) // the next read reports any error
	if wide := wideEncoding(head); wide != nil {
		head, _ = wide.NewDecoder().Bytes(head) // these decoders replace what they cannot read
	}
	controls := 0
	for _, b := range head {
		if b < '\t' || b > '\r' && b < 0x1a {
			controls++
		}
	}
	return controls*bytesPerControl > len(head)
}

// Text returns the file as UTF-8 with "\n" line ends and no byte-order mark.
// UTF-16 needs no mark. A byte that is not UTF-8 is read as Windows-1252.
func (f *File) Text() io.Reader {
	var source io.Reader = f.Reader
	head, _ := f.Peek(sniffSize) // the next read reports any error
	if wide := wideEncoding(head); wide != nil {
		source = wide.NewDecoder().Reader(source)
	}
	return transform.NewReader(source, &f.cleaner)
}

// wideEncoding recognises UTF-16 and UTF-32, and returns nil for anything else.
func wideEncoding(head []byte) encoding.Encoding {
	var ascii [2]int // 16-bit units that are ASCII text, little-endian and big-endian
	for i := 0; i+1 < len(head); i += 2 {
		for order := range ascii {
			if b := head[i+order]; head[i+1-order] == 0 && b >= '\t' && b < utf8.RuneSelf {
				ascii[order]++
			}
		}
	}
	switch most := len(head) / 2 * 3 / 4; {
	case bytes.HasPrefix(head, []byte("\xff\xfe\x00\x00")), bytes.HasPrefix(head, []byte("\x00\x00\xfe\xff")):
		return utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)
	case bytes.HasPrefix(head, []byte("\xff\xfe")), ascii[0] > most:
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	case bytes.HasPrefix(head, []byte("\xfe\xff")), ascii[1] > most:
		return unicode.UTF16(unicode.BigEndian, unicode.UseBOM)
	}
	return nil
}

// cleaner is a transform.Transformer that makes valid UTF-8 with "\n" line ends.
// It drops byte-order marks wherever they are, as joined files have several.
type cleaner struct {
	afterCR bool
	legacy  int  // bytes in a row that were not UTF-8
	garbled bool // whether some are unlikely in a language of Windows-1252
}

// note looks at a byte that is not UTF-8. Western words seldom have three in a
// row, or those that start Japanese syllables.
func (c *cleaner) note(b byte) {
	const unlikelyRun, startsKatakana = 3, 0x83
	c.legacy++
	c.garbled = c.garbled || c.legacy >= unlikelyRun || b == startsKatakana
}

func (c *cleaner) Reset() { c.afterCR = false }

func (c *cleaner) Transform(dst, src []byte, atEOF bool) (written, read int, err error) {
	for read < len(src) {
		if len(dst)-written < utf8.UTFMax {
			return written, read, transform.ErrShortDst
		}
		rest := src[read:]
		plain := plainBytes(rest[:min(len(rest), len(dst)-written)])
		switch {
		case c.afterCR && rest[0] == '\n':
			read++
		case plain > 0:
			n := copy(dst[written:], rest[:plain])
			written, read, c.legacy = written+n, read+n, 0
		case rest[0] == '\r':
			if !atEOF && len(rest) < 3 {
				return written, read, transform.ErrShortSrc
			}
			if bytes.HasPrefix(rest, []byte("\r\r\n")) { // CRLF written in text mode on Windows
				read++
			}
			dst[written] = '\n'
			written, read = written+1, read+1
		case !atEOF && !utf8.FullRune(rest):
			return written, read, transform.ErrShortSrc
		default:
			r, size := utf8.DecodeRune(rest)
			if size == 1 {
				r = charmap.Windows1252.DecodeByte(rest[0])
				c.note(rest[0])
			}
			if r != '\ufeff' && r != endOfDOSFile {
				written += utf8.EncodeRune(dst[written:], r)
			}
			read += size
		}
		c.afterCR = rest[0] == '\r'
	}
	return written, read, nil
}

const endOfDOSFile = 0x1a

// plainBytes counts the bytes at the start of text that need no change.
func plainBytes(text []byte) (n int) {
	const ones, highs = 0x0101010101010101, 0x8080808080808080
	// Eight at a time. A byte that equals the one sought becomes 0, and borrows its high bit.
	for ; n+8 <= len(text); n += 8 {
		word := binary.LittleEndian.Uint64(text[n:])
		if (word|((word^('\r'*ones))-ones)|((word^(endOfDOSFile*ones))-ones))&highs != 0 {
			break
		}
	}
	for n < len(text) && text[n] < utf8.RuneSelf && text[n] != '\r' && text[n] != endOfDOSFile {
		n++
	}
	return n
}
