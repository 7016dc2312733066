package trace

import (
	"strconv"

	"github.com/cespare/xxhash/v2"
)

// Hash is the Key or Client of a Record whose object or client has this name.
func Hash(name string) uint64 { return xxhash.Sum64String(name) }

// Names returns a function that gives the name of the object that Next last
// returned. Where the name is no single field, as in a Tencent trace, it gives
// the key in hexadecimal. Call Names before Next.
func (r *Reader) Names() func() string {
	var line []byte
	if parse := r.layout.parse; r.text != nil {
		r.layout.parse = func(text []byte, into *row) verdict {
			line = append(line[:0], text...)
			return parse(text, into)
		}
	}
	return func() string {
		// Rows keep only hashes, so the name is the field that has this one. It is
		// asked for once an object, not once a request.
		var fields [][]byte
		for _, separator := range []byte(",;\t| ") {
			t := table{separator: separator}
			t.split(line)
			for _, cell := range t.cells {
				_, rest := word(cell)
				object, _ := word(rest) // of a log's quoted request
				fields = append(fields, cell, object)
			}
		}
		for digits := range len(r.scratch) { // where nextBinary spells an id
			fields = append(fields, r.scratch[:digits])
		}
		for _, field := range fields {
			if xxhash.Sum64(field) == r.row.Key {
				return string(field)
			}
		}
		return strconv.FormatUint(r.row.Key, 16)
	}
}
