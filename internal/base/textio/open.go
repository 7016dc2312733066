// Package textio is the one place that opens and decodes input files. It undoes
// compression, which it recognises by content, and turns text into UTF-8 with
// "\n" line ends, however it was saved. Limits of size apply as the text streams,
// after decompression. Its errors begin with the file's path, and those for a
// missing file match fs.ErrNotExist.
package textio

import (
	"bufio"
	"bytes"
	"cmp"
	"compress/bzip2"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
	"github.com/ulikunitz/xz"

	"github.com/ndncache/ndncache/internal/base/words"
)

const bufferSize = 64 << 10

// File is an open file's bytes, decompressed but not decoded.
type File struct {
	*bufio.Reader
	file    *os.File
	release func()
	cleaner cleaner
}

// Open opens a file or a pipe, and undoes gzip, bzip2, xz or zstd compression.
func Open(path string) (*File, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, FileError(path, err)
	}
	f := &File{Reader: bufio.NewReaderSize(file, bufferSize), file: file, release: func() {}}
	if info, statErr := file.Stat(); statErr == nil && info.IsDir() {
		err = errors.New("this is a folder: name a file in it")
	} else {
		err = f.decompress()
	}
	if err != nil {
		return nil, errors.Join(FileError(path, err), f.Close())
	}
	return f, nil
}

// maxZstdWindow, in bytes, is that of `zstd --long=31`, the most that it writes.
const maxZstdWindow = 2 << 30

func (f *File) decompress() error {
	head, err := f.Peek(10)
	if err != nil && !errors.Is(err, io.EOF) {
		return err
	}
	magic := func(at int, want string) bool { return len(head) >= at && bytes.HasPrefix(head[at:], []byte(want)) }
	var plain unpacker
	switch {
	case magic(0, "\x1f\x8b\x08"):
		plain.format = "gzip"
		plain.source, err = gzip.NewReader(f.Reader)
	case magic(0, "BZh") && (magic(4, "1AY&SY") || magic(4, "\x17rE8P\x90")):
		plain.format, plain.source, err = "bzip2", bzip2.NewReader(f.Reader), nil
	case magic(0, "\xfd7zXZ\x00"):
		plain.format = "xz"
		plain.source, err = xz.NewReader(f.Reader)
	case magic(0, "\x28\xb5\x2f\xfd"), magic(0, "\x50\x2a\x4d\x18"): // a frame, or the index that pzstd puts first
		var decoder *zstd.Decoder
		plain.format = "zstd"
		if decoder, err = zstd.NewReader(f.Reader, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(maxZstdWindow)); err == nil {
			plain.source, f.release = decoder, decoder.Close
		}
	case magic(0, "PK\x03\x04"):
		return errors.New("this is a zip archive or a workbook: unpack it, or save it as text")
	default:
		return nil
	}
	if err != nil {
		return plain.damaged(err)
	}
	f.Reader = bufio.NewReaderSize(&plain, bufferSize)
	return nil
}

// Close releases the file.
func (f *File) Close() error {
	f.release()
	return f.file.Close()
}

// unpacker explains a decompressor's errors, and repeats the first so that a
// look-ahead cannot swallow it.
type unpacker struct {
	format string
	source io.Reader
	err    error
}

func (u *unpacker) Read(p []byte) (n int, err error) {
	if u.err == nil {
		n, u.err = u.source.Read(p)
		if u.err != nil && !errors.Is(u.err, io.EOF) {
			u.err = u.damaged(u.err)
		}
	}
	return n, u.err
}

func (u *unpacker) damaged(err error) error {
	return fmt.Errorf("the %s data is damaged or cut short (%s): fetch or compress the file again", u.format, err.Error())
}

// IsPipe reports whether a file can be read only once.
func IsPipe(path string) bool {
	info, err := os.Stat(path)
	return err == nil && !info.IsDir() && !info.Mode().IsRegular()
}

// FileError puts the path before an error from opening or reading a file.
func FileError(path string, err error) error {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathErr.Err
	}
	if errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("%s: %w: check the path", path, err)
	}
	return fmt.Errorf("%s: %w", path, err)
}

// NameOf is the name shown for what a file holds: the file's, less its extensions.
func NameOf(path string) string {
	name := filepath.Base(path)
	if slices.Contains([]string{".gz", ".bz2", ".xz", ".zst"}, filepath.Ext(name)) {
		name = strings.TrimSuffix(name, filepath.Ext(name))
	}
	return words.Printable(cmp.Or(strings.TrimSuffix(name, filepath.Ext(name)), name))
}
