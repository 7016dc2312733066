package trace

import (
	"errors"
	"fmt"
	"slices"

	"github.com/ndncache/ndncache/internal/base/textio"
	"github.com/ndncache/ndncache/internal/base/words"
)

const (
	// maxText is the most bytes in a file, after decompression.
	maxText = 4 << 40
	// maxBarren is the most bytes of text in a row that may hold no request of any kind.
	maxBarren = 128 << 20
	// hopeless is how many malformed lines end the reading early, if most are.
	hopeless = 1_000_000
)

// verdict is what a line turns out to be.
type verdict uint8

const (
	malformed   verdict = iota
	unreadable          // a line of the format, but for one field
	request             // to a format, any request; to meaning, one that counts
	uncacheable         // well formed, but not a successful read
	local               // for a name that no cache may hold
	aside               // a line of the format that records no request
	end
)

// layout reads one file's format.
type layout struct {
	format Format
	// read cuts the next line into fields. It sets the same roles each time.
	read    func(into *fields) verdict
	line    func() int    // the number of the line that read last took
	oracle  *oracleReader // in place of read and line, for binary records
	meaning meaning
	clock   *clock          // nil if the format has no times
	notices func() []string // what was assumed; may be nil
}

// part streams one file of a trace.
type part struct {
	File
	layout
	tally
	index    int // among the files
	options  Options
	several  bool         // whether the trace has other files
	file     *textio.File // nil while closed
	text     *textio.Text // nil for a binary trace
	fields   fields
	record   Record
	position float64 // of the record among those of other files
	err      error
	assumed  []string // the layout's notices, once the file is closed
}

func (p *part) before(other *part) bool {
	return p.position < other.position || p.position == other.position && p.index < other.index
}

func (p *part) open() (err error) {
	if p.file, err = textio.Open(p.Path); err != nil {
		return err
	}
	p.tally = tally{}
	if p.layout, err = p.detect(); err != nil {
		return err
	}
	p.meaning.noLocal = p.options.NoLocal
	if p.Node != "" {
		p.meaning.node = Hash(p.Node)
	}
	if p.clock != nil {
		p.clock.obey(p.options.Dates, p.several)
	}
	return nil
}

// close keeps what has been counted and assumed, and lets the buffers go.
func (p *part) close() error {
	if p.file == nil {
		return nil
	}
	file := p.file
	p.assumed = p.assumptions()
	p.file, p.text, p.fields = nil, nil, fields{}
	p.read, p.line, p.notices, p.meaning.name = nil, nil, nil, nil
	return file.Close()
}

func (p *part) assumptions() []string {
	switch {
	case p.notices == nil:
		return p.assumed
	case p.text == nil:
		return p.notices()
	}
	return slices.Concat(p.notices(), p.text.Notices())
}

// next moves to the next request that counts.
func (p *part) next() bool {
	for p.err == nil {
		result := p.readRecord()
		if result == request || result == uncacheable || result == local {
			p.allowMore()
		}
		switch result {
		case request:
			p.rows++
			p.requests += p.record.Count
			return true
		case uncacheable:
			p.uncacheable += p.record.Count
		case local:
			p.local += p.record.Count
		case malformed, unreadable:
			p.countMalformed(result)
		case end:
			return false
		}
	}
	return false
}

func (p *part) readRecord() verdict {
	if p.oracle != nil {
		return p.oracle.next(&p.record)
	}
	if result := p.read(&p.fields); result != request {
		return result
	}
	return p.meaning.read(&p.fields, &p.record)
}

// allowMore moves the text's limit on, so that only a barren stretch reaches it.
func (p *part) allowMore() {
	if p.text != nil {
		p.text.Limit(min(p.text.Size()+maxBarren, maxText))
	}
}

func (p *part) countMalformed(result verdict) {
	p.malformed++
	if p.malformed == 1 {
		p.firstMalformed = p.line()
	}
	if p.malformed == 1 && result == unreadable {
		r := p.meaning.blamed
		p.firstFault = fmt.Sprintf(" (its %s is %s)", roleNames[r], words.Quote(string(p.fields[r])))
	}
	if p.malformed >= hopeless {
		p.err = p.mostlyMalformed()
	}
}

func (p *part) mostlyMalformed() error {
	if p.malformed <= p.rows+p.uncacheable+p.local {
		return nil
	}
	return fmt.Errorf("%s:%d: this line and most others are not in the format %s%s: check the file, or name its format or columns",
		p.Path, p.firstMalformed, p.format, p.firstFault)
}

// failure is why next returned false, if the file did not simply end.
func (p *part) failure() error {
	if p.err == nil && p.text != nil {
		p.err = p.text.Err()
	}
	if errors.Is(p.err, textio.ErrTooLarge) && p.text.Size() < maxText {
		return fmt.Errorf("%s:%d: over the limit of %d MiB of text holds no request: check that this is the right file", p.Path, p.text.Line(), maxBarren>>20)
	}
	if p.err != nil {
		return p.err
	}
	switch err := p.mostlyMalformed(); {
	case err != nil, p.rows > 0, p.several:
		return err
	case p.local > 0:
		return fmt.Errorf("%s: every request is for a name under /localhost or /localhop, which no cache may hold: use a log of other content", p.Path)
	case p.uncacheable > 0:
		return fmt.Errorf("%s: none of the requests is a GET with status 200 or 206, or another read: use a log of content that was served, or count every row with --trace-columns method=none,status=none", p.Path)
	}
	return fmt.Errorf("%s: the trace has no requests: check that it is complete", p.Path)
}

func (p *part) time() (float64, error) {
	if p.oracle != nil {
		return p.oracle.seconds, nil
	}
	if p.clock == nil {
		return 0, fmt.Errorf("%s: %w", p.Path, ErrNoTimes)
	}
	seconds, err := p.clock.read(p.fields[dateRole], p.fields[timeRole])
	if err != nil {
		return 0, fmt.Errorf("%s:%d: %w", p.Path, p.line(), err)
	}
	return seconds, nil
}

// tally counts a file's lines, whether in the sample or not.
type tally struct {
	rows, requests                int64 // that count
	uncacheable, local, malformed int64
	firstMalformed                int    // its line
	firstFault                    string // the field that it fails by, in brackets; may be empty
}

// Skipped counts the lines so far that were malformed, and the requests that were
// no successful read, whether in the sample or not.
func (r *Reader) Skipped() (malformed, uncacheable int64) {
	for _, p := range r.parts {
		malformed += p.malformed
		uncacheable += p.uncacheable
	}
	return malformed, uncacheable
}

// Notices says what has been assumed and skipped so far, a line each and none twice.
func (r *Reader) Notices() (notices []string) {
	said := map[string]bool{}
	say := func(all ...string) {
		for _, notice := range all {
			if !said[notice] {
				said[notice] = true
				notices = append(notices, notice)
			}
		}
	}
	say(r.notices...)
	var local, unranged, repeated int64
	firstMalformed := ""
	for _, p := range r.parts {
		say(p.assumptions()...)
		say(p.clock.notices()...)
		local += p.local
		unranged += p.meaning.unranged
		repeated += p.requests - p.rows
		if p.malformed > 0 && firstMalformed == "" {
			firstMalformed = fmt.Sprintf("%s:%d%s", p.Path, p.firstMalformed, p.firstFault)
		}
	}
	malformed, uncacheable := r.Skipped()
	if malformed > 0 {
		say(fmt.Sprintf("skipped %s, the first at %s", words.Count(malformed, "malformed line"), firstMalformed))
	}
	if uncacheable > 0 {
		say(fmt.Sprintf("skipped %s other than GET with status 200 or 206, or another read", words.Count(uncacheable, "request")))
	}
	if local > 0 {
		say(fmt.Sprintf("skipped %s for names under /localhost or /localhop, which no cache may hold", words.Count(local, "request")))
	}
	if unranged > 0 {
		say(fmt.Sprintf("the log gives no range for %s with status 206, so all parts of a file count as one object: log the Range header to tell them apart", words.Count(unranged, "request")))
	}
	if repeated > 0 {
		say("a row with a count stands for that many requests, one straight after another")
	}
	return notices
}
