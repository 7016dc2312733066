package trace

import (
	"bytes"

	"github.com/cespare/xxhash/v2"
)

// commonLogLayout reads `client - - [time] "GET object ..." status size`, and
// ignores what the combined format adds after that.
func commonLogLayout() layout {
	return layout{format: CommonLog, parse: parseCommonLog, clock: calendar("02/Jan/2006:15:04:05 -0700", "02/Jan/2006:15:04:05"), sized: true}
}

func parseCommonLog(line []byte, into *row) verdict {
	client, rest := word(line)
	_, rest, _ = bytes.Cut(rest, []byte("["))
	stamp, rest, _ := bytes.Cut(rest, []byte("]"))
	if rest = bytes.TrimLeft(rest, " \t"); len(rest) == 0 || rest[0] != '"' {
		return malformed
	}
	end := 1
	for ; end < len(rest) && rest[end] != '"'; end++ {
		if rest[end] == '\\' && !bytes.HasPrefix(rest[end:], []byte(`\" `)) {
			end++
		}
	}
	if end >= len(rest) {
		return malformed
	}
	method, target := word(rest[1:end])
	object, _ := word(target)
	status, rest := word(rest[end+1:])
	written, _ := word(rest)
	size, sized := digits(written)
	code, coded := digits(status)
	switch {
	case !coded || len(status) != 3 || !sized && string(written) != "-":
		return malformed
	case code != 200 || !bytes.EqualFold(method, []byte("GET")):
		return uncacheable
	case len(object) == 0:
		return malformed
	}
	*into = row{Record{Key: xxhash.Sum64(object), Client: xxhash.Sum64(client), Size: size}, stamp}
	return request
}

// webCacheSimLayout reads "time id size", and ignores the features that LRB adds.
func webCacheSimLayout() layout {
	return layout{format: WebCacheSim, clock: numericClock(0), sized: true, parse: func(line []byte, into *row) verdict {
		stamp, rest := word(line)
		id, rest := word(rest)
		written, _ := word(rest)
		size, ok := parseSize(written)
		if !ok || !isNumber(stamp) {
			return malformed
		}
		*into = row{Record{Key: xxhash.Sum64(id), Size: size}, stamp}
		return request
	}}
}

// tencentLayout reads "YYYYMMDDhhmmss photo format size-class bytes hit device
// latency". Each format and size class of a photo is an object.
func tencentLayout() layout {
	var name []byte
	return layout{format: Tencent, clock: calendar("20060102150405"), sized: true, parse: func(line []byte, into *row) verdict {
		var fields [8][]byte
		for i := range fields {
			fields[i], line = word(line)
		}
		size, ok := digits(fields[4])
		if !ok || len(fields[0]) != 14 || !isNumber(fields[0]) || len(fields[1]) < 32 || len(fields[7]) == 0 {
			return malformed
		}
		name = name[:0]
		for _, part := range fields[1:4] {
			name = append(append(name, part...), ' ')
		}
		*into = row{Record{Key: xxhash.Sum64(name), Size: size}, fields[0]}
		return request
	}}
}
