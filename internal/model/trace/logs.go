package trace

import (
	"bytes"
	"slices"

	"github.com/ndncache/ndncache/internal/base/table"
)

// parser cuts a line into fields.
type parser func(line []byte, into *fields) verdict

// logFormat is a format whose fields are at fixed places in each line.
type logFormat struct {
	format Format
	// start returns a parser, which the first lines may shape, and what it assumes.
	start func(lines [][]byte) (parse parser, notices []string)
	// recognises is nil for a format that only a table's shape or a flag can choose.
	recognises func(log logFormat, lines [][]byte) bool
	meaning    meaning
	untimed    bool
}

// logFormats are tried in order.
var logFormats = []logFormat{
	{format: CommonLog, start: startCommonLog, recognises: readsQuarter, meaning: meaning{sized: true, hasStatus: true}},
	{format: Squid, start: fixed(parseSquid), recognises: readsQuarter, meaning: meaning{sized: true, hasStatus: true}},
	{format: Tencent, start: startTencent, recognises: readsQuarter, meaning: meaning{sized: true}},
	{format: NDNDump, start: fixed(parseNDNDump), recognises: readsAny},
	{format: NDNTraffic, start: fixed(parseNDNTraffic), recognises: readsAny},
	{format: WikiBench, start: fixed(parseWikiBench), recognises: readsQuarter},
	{format: WebCacheSim, start: fixed(parseWebCacheSim), meaning: meaning{sized: true}},
	{format: Keys, start: fixed(parseKey), untimed: true},
}

func logFormatOf(format Format) logFormat {
	return logFormats[slices.IndexFunc(logFormats, func(log logFormat) bool { return log.format == format })]
}

func fixed(parse parser) func([][]byte) (parser, []string) {
	return func([][]byte) (parser, []string) { return parse, nil }
}

// stamps lists the time of each line that the format reads.
func (log logFormat) stamps(lines [][]byte) (stamps []string) {
	parse, _ := log.start(lines)
	var f fields
	for _, line := range lines {
		if parse(line, &f) == request {
			stamps = append(stamps, string(f[timeRole]))
		}
	}
	return stamps
}

func readsQuarter(log logFormat, lines [][]byte) bool { return 4*len(log.stamps(lines)) >= len(lines) }

// readsAny is for the output of a program that prints much besides requests.
func readsAny(log logFormat, lines [][]byte) bool { return len(log.stamps(lines)) > 0 }

func (p *part) logLayout(log logFormat, lines [][]byte) layout {
	parse, notices := log.start(lines)
	l := layout{format: log.format, meaning: log.meaning, notices: func() []string { return notices }}
	stamps := log.stamps(lines)
	if !log.untimed && (len(stamps) == 0 || stamps[0] != "") {
		l.clock = newClock("", stamps)
	}
	return p.byLine(l, parse)
}

// parseSquid reads "time elapsed client TCP_HIT/200 bytes GET url ...".
func parseSquid(line []byte, into *fields) verdict {
	into[timeRole], line = word(line)
	elapsed, line := word(line)
	into[clientRole], line = word(line)
	into[statusRole], line = word(line)
	into[sizeRole], line = word(line)
	into[methodRole], line = word(line)
	into[keyRole], _ = word(line)
	_, coded := parseStatus(into[statusRole])
	if !coded || bytes.IndexByte(into[statusRole], '/') < 0 || !isNumber(into[timeRole]) || len(elapsed) == 0 || len(into[keyRole]) == 0 {
		return malformed
	}
	return request
}

// parseWebCacheSim reads "time id size", and ignores the features that LRB adds.
func parseWebCacheSim(line []byte, into *fields) verdict {
	into[timeRole], line = word(line)
	into[keyRole], line = word(line)
	into[sizeRole], _ = word(line)
	if !isNumber(into[timeRole]) {
		return malformed
	}
	return request
}

// parseWikiBench reads "number time url flag", where a flag other than - marks an edit.
func parseWikiBench(line []byte, into *fields) verdict {
	number, line := word(line)
	into[timeRole], line = word(line)
	into[keyRole], line = word(line)
	flag, line := word(line)
	if !isNumber(number) || !isNumber(into[timeRole]) || !bytes.HasPrefix(into[keyRole], []byte("http")) || len(line) > 0 || !equalsAny(flag, "-", "save") {
		return malformed
	}
	into[methodRole] = nil
	if given(flag) {
		into[methodRole] = flag
	}
	return request
}

// parseKey takes the whole line for a key.
func parseKey(line []byte, into *fields) verdict {
	if table.IsComment(line) {
		return aside
	}
	into[keyRole] = bytes.TrimSpace(line)
	return request
}

// startTencent reads "YYYYMMDDhhmmss photo format size-class bytes hit device
// latency". Each format and size class of a photo is an object.
func startTencent([][]byte) (parser, []string) {
	const shortestHash = 32
	var name []byte
	return func(line []byte, into *fields) verdict {
		var cells [8][]byte
		for i := range cells {
			cells[i], line = word(line)
		}
		if len(cells[0]) != len(compactLayout) || !isNumber(cells[0]) || len(cells[1]) < shortestHash || !isNumber(cells[4]) || len(cells[7]) == 0 {
			return malformed
		}
		name = name[:0]
		for _, part := range cells[1:4] {
			name = append(append(name, part...), ' ')
		}
		into[timeRole], into[keyRole], into[sizeRole] = cells[0], name, cells[4]
		return request
	}, nil
}

// parseNDNDump reads "TIME IP FROM > TO, UDP, length N, INTEREST: NAME?OPTIONS", and
// the older "TIME From: FROM, To: TO, Tunnel Type: UDP, INTEREST: NAME?OPTIONS".
func parseNDNDump(line []byte, into *fields) verdict {
	before, name, found := bytes.Cut(line, []byte("INTEREST: "))
	name, _ = word(name)
	if !found || !bytes.HasPrefix(name, []byte("/")) {
		return aside
	}
	into[keyRole], _, _ = bytes.Cut(name, []byte("?"))
	into[timeRole], into[clientRole] = nil, nil
	if stamp, _ := word(before); isNumber(stamp) {
		into[timeRole] = stamp
	}
	for _, mark := range []string{" > ", ", To: "} {
		if sender, _, found := bytes.Cut(before, []byte(mark)); found {
			into[clientRole] = sender[bytes.LastIndexByte(sender, ' ')+1:]
		}
	}
	return request
}

// parseNDNTraffic reads a client's "TIME - Sending Interest - PatternType=1, ...,
// Name=NAME", or a server's "Interest received". Newer releases write "[TIME]".
func parseNDNTraffic(line []byte, into *fields) verdict {
	event, details, _ := bytes.Cut(line, []byte("PatternType="))
	_, name, named := bytes.Cut(details, []byte("Name="))
	event = bytes.TrimRight(event, " -")
	for _, phrase := range []string{"Sending Interest", "Interest received"} {
		if at := len(event) - len(phrase); named && at >= 0 && equalsAny(event[at:], phrase) {
			into[timeRole] = bytes.Trim(event[:at], "[] -")
			into[keyRole], _, _ = bytes.Cut(bytes.TrimSpace(name), []byte(", "))
			return request
		}
	}
	return aside
}
