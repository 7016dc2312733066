package textio

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
)

const (
	// MaxFileSize is the most that ReadFile reads, after decompression.
	MaxFileSize = 512 << 20
	// MaxLine is the most bytes in a line that is read by itself.
	MaxLine = 256 << 10
	// maxSkippedLine is the most bytes in a line that SkipLongLines passes over.
	maxSkippedLine = 64 << 20
)

// ErrTooLarge is the cause of an error for text that is over its limit.
var ErrTooLarge = errors.New("the file is over the limit")

// Text is a file's text, read by the line, as a stream or whole. Reading fails
// once the text is over its limit.
type Text struct {
	// Path names the file in errors.
	Path string

	file     *File // nil for text from memory
	source   *meter
	buffer   *bufio.Reader
	line     int
	skipLong bool
	err      error // io.EOF at the end
}

// meter counts the bytes that pass, and repeats its first error so that a
// look-ahead cannot swallow it.
type meter struct {
	source      io.Reader
	read, limit int64
	err         error
}

func (m *meter) Read(p []byte) (n int, err error) {
	if m.err == nil {
		n, m.err = m.source.Read(p)
		m.read += int64(n)
	}
	if m.read > m.limit {
		m.err = fmt.Errorf("%w of %d MiB: check that it is the right one", ErrTooLarge, m.limit>>20)
	}
	return n, m.err
}

// OpenText opens a text file of at most limit bytes.
func OpenText(path string, limit int64) (*Text, error) {
	f, err := Open(path)
	if err != nil {
		return nil, err
	}
	if f.Binary() {
		return nil, errors.Join(fmt.Errorf("%s: this is binary data, not text: check that it is the right file", path), f.Close())
	}
	return f.Lines(path, limit), nil
}

// Lines returns the file's text, of at most limit bytes. Closing either closes both.
func (f *File) Lines(path string, limit int64) *Text {
	source := &meter{source: f.Text(), limit: limit}
	return &Text{Path: path, file: f, source: source, buffer: bufio.NewReaderSize(source, MaxLine)}
}

// TextOf reads text that has been decoded already.
func TextOf(path string, text []byte) *Text {
	source := &meter{source: bytes.NewReader(text), limit: int64(len(text))}
	return &Text{Path: path, source: source, buffer: bufio.NewReaderSize(source, min(len(text)+1, MaxLine))}
}

// Close releases the file.
func (t *Text) Close() error {
	if t.file == nil {
		return nil
	}
	return t.file.Close()
}

// Limit replaces the limit, for a caller whose choice depends on how the text starts.
func (t *Text) Limit(limit int64) { t.source.limit = limit }

// Size is the bytes read so far, which is up to MaxLine more than have been returned.
func (t *Text) Size() int64 { return t.source.read }

// SkipLongLines makes Next give LongLine for a line over MaxLine, and go on.
func (t *Text) SkipLongLines() { t.skipLong = true }

// LongLine stands for a line that was too long to read. It is not valid text,
// so no file holds it, and its quote is not closed, so it is no table's row.
const LongLine = "\"\xff\"\""

// Ahead returns the whole lines among the next n bytes, and leaves them unread.
// They, and the line that Next last returned, last until the next call of either.
func (t *Text) Ahead(n int) []byte {
	ahead, err := t.buffer.Peek(min(n, t.buffer.Size()))
	if errors.Is(err, io.EOF) {
		return ahead
	}
	return ahead[:bytes.LastIndexByte(ahead, '\n')+1] // the next read reports any error
}

// Start returns the next bytes, up to MaxLine, and leaves them unread.
func (t *Text) Start() []byte {
	start, _ := t.buffer.Peek(t.buffer.Size()) // the next read reports any error
	return start
}

// Next returns the next line without its end, or false at the end or on an error.
func (t *Text) Next() (line []byte, ok bool) {
	if t.err != nil {
		return nil, false
	}
	line, err := t.buffer.ReadSlice('\n')
	if err == nil {
		t.line++
		return line[:len(line)-1], true
	}
	if errors.Is(err, bufio.ErrBufferFull) {
		line, err = []byte(LongLine), t.passLongLine()
	}
	t.err = err
	if err != nil && (len(line) == 0 || !errors.Is(err, io.EOF)) {
		return nil, false
	}
	t.line++
	return line, true
}

// longLineError is the number of a line that is over MaxLine.
type longLineError int

func (longLineError) Error() string {
	return fmt.Sprintf("the line is over the limit of %d KiB: check that this is the right file", MaxLine>>10)
}

func (t *Text) passLongLine() error {
	for passed := MaxLine; t.skipLong && passed < maxSkippedLine; passed += MaxLine {
		if _, err := t.buffer.ReadSlice('\n'); !errors.Is(err, bufio.ErrBufferFull) {
			return err
		}
	}
	return longLineError(t.line + 1)
}

// Line is the number of the line that Next last returned, from 1.
func (t *Text) Line() int { return t.line }

// Err is why Next returned false, if the text did not simply end.
func (t *Text) Err() error {
	if line, long := errors.AsType[longLineError](t.err); long {
		return fmt.Errorf("%s:%d: %w", t.Path, int(line), t.err)
	}
	if t.err == nil || errors.Is(t.err, io.EOF) {
		return nil
	}
	return FileError(t.Path, t.err)
}

// Notices warns of text so far that seems to be in a code page which is not read.
func (t *Text) Notices() []string {
	if t.file == nil || !t.file.cleaner.garbled {
		return nil
	}
	return []string{t.Path + " is not UTF-8, and was read in the encoding Windows-1252: if its names are garbled, save it as UTF-8"}
}

// Read implements io.Reader. Its errors do not name the file.
func (t *Text) Read(p []byte) (int, error) { return t.buffer.Read(p) }

// ReadAll returns the rest of the text. It gathers pieces, so that text which is
// refused never takes more memory than its limit.
func (t *Text) ReadAll() ([]byte, error) {
	var pieces [][]byte
	for {
		piece, err := t.buffer.Peek(t.buffer.Size())
		pieces = append(pieces, bytes.Clone(piece))
		if errors.Is(err, io.EOF) {
			return bytes.Join(pieces, nil), nil
		}
		if err != nil {
			return nil, FileError(t.Path, err)
		}
		_, _ = t.buffer.Discard(len(piece)) // these bytes are in the buffer
	}
}

// ReadFile returns a text file's content as UTF-8 with "\n" line ends.
func ReadFile(path string) ([]byte, error) { return ReadUpTo(path, MaxFileSize) }

// ReadUpTo is ReadFile with a limit of its own.
func ReadUpTo(path string, limit int64) ([]byte, error) {
	text, err := OpenText(path, limit)
	if err != nil {
		return nil, err
	}
	defer func() { _ = text.Close() }() // nothing was written
	return text.ReadAll()
}
