package trace

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/ndncache/ndncache/internal/base/table"
	"github.com/ndncache/ndncache/internal/base/words"
)

// DateOrder says how to read a date such as 01/02/2024. It is a command-line flag value.
type DateOrder string

// The orders.
const (
	DayFirst   DateOrder = "day-first"
	MonthFirst DateOrder = "month-first"
)

// Set implements pflag.Value.
func (o *DateOrder) Set(text string) error {
	order := DateOrder(strings.ToLower(text))
	if order != DayFirst && order != MonthFirst {
		return fmt.Errorf("unknown order: %s", words.Suggest(text, []string{string(DayFirst), string(MonthFirst)}))
	}
	*o = order
	return nil
}

// Type implements pflag.Value.
func (DateOrder) Type() string { return "order" }

func (o DateOrder) String() string { return string(o) }

const (
	day           = 24 * 60 * 60 // seconds
	months        = 12
	compactLayout = "20060102150405"
)

// clock reads a trace's times, all in the same way.
type clock struct {
	unit     float64 // the seconds in a number's unit
	compact  string  // the layout of numbers that are dates; empty if they are not
	notation table.Notation
	doubtful bool      // whether the seconds could be a spreadsheet's days
	order    DateOrder // empty while no date has shown it
	// Either order gives the same intervals within one day, so a trace of one
	// file needs none until its date changes.
	needsOrder bool
	onlyDate   string

	layouts   []string // the last to fit comes first
	lastStamp []byte
	joined    []byte
	last      float64
	days      float64 // seconds to add to a time of day, for the midnights passed
}

// newClock settles what it can from the column's heading and its first values.
func newClock(heading string, stamps []string) *clock {
	stamps = slices.DeleteFunc(slices.Clone(stamps), func(stamp string) bool { return !given([]byte(stamp)) })
	c := &clock{}
	for _, stamp := range stamps {
		if c.order == "" {
			c.order, _ = orderOf(stamp)
		}
		if table.IsNumber(stamp) {
			c.notation.Observe(stamp)
		}
	}
	c.unit = unitOf(heading)
	if c.unit > 0 {
		return c
	}
	dated := slices.ContainsFunc(table.Words(heading), func(word string) bool { return word == "date" || word == "day" || word == "datetime" })
	for _, layout := range []string{compactLayout, "200601021504", "2006010215", "20060102"} {
		if (dated || len(layout) >= len("200601021504")) && table.Most(stamps, func(stamp string) bool { return isCompact(layout, stamp) }) {
			c.compact = layout
		}
	}
	if i := slices.IndexFunc(stamps, table.IsNumber); i >= 0 {
		first, _ := c.notation.Parse(stamps[i], true) // if it is no number, reading it will say so
		c.unit = unitBySize(first, dated)
		c.doubtful = !dated && unitBySize(first, true) == day && slices.ContainsFunc(stamps, func(stamp string) bool { return strings.ContainsAny(stamp, ".,") })
	}
	return c
}

func unitOf(heading string) float64 {
	if unit, ok := table.ReadHeading(heading).Seconds(); ok && table.Plain(heading) != "timeofday" {
		return unit
	}
	for _, suffix := range []string{"ms", "us", "ns"} {
		if strings.HasSuffix(table.Plain(heading), suffix) {
			unit, _ := table.Heading{Unit: suffix}.Seconds()
			return unit
		}
	}
	return 0
}

// unitBySize takes numbers for seconds, unless they are as large as a recent date
// in some other unit.
func unitBySize(value float64, dated bool) (unit float64) {
	const (
		firstSheetDay, lastSheetDay = 25_569, 73_051 // 1970 and 2100, in a spreadsheet's days
		firstTick, lastTick         = 1.2e17, 1.6e17 // 1981 and 2108, in the 100 ns of Windows
		mostSeconds                 = 1e11
	)
	switch {
	case dated && value >= firstSheetDay && value <= lastSheetDay:
		return day
	case value >= firstTick && value <= lastTick:
		return 1e-7
	}
	unit = 1
	for value*unit > mostSeconds {
		unit /= 1000
	}
	return unit
}

func isCompact(layout, stamp string) bool {
	const firstYear, lastYear = 1990, 2100
	t, err := time.Parse(layout, stamp)
	return err == nil && t.Year() >= firstYear && t.Year() <= lastYear
}

// notices says what has been assumed of the times, once any has been read.
func (c *clock) notices() []string {
	if c == nil || !c.doubtful || c.lastStamp == nil {
		return nil
	}
	return []string{`took the times for seconds; if they are a spreadsheet's dates, head their column "time (days)"`}
}

// obey takes the user's order of dates. Files that are merged must agree on their
// dates, so they cannot do without one.
func (c *clock) obey(order DateOrder, merged bool) {
	if order != "" {
		c.order = order
	}
	c.needsOrder = merged
}

// read gives the seconds of a time, whose date may be apart from it.
func (c *clock) read(date, stamp []byte) (float64, error) {
	if len(date) > 0 {
		c.joined = append(append(append(c.joined[:0], date...), ' '), stamp...)
		stamp = c.joined
	}
	if len(stamp) > 0 && string(stamp) == string(c.lastStamp) {
		return c.last, nil
	}
	seconds, err := c.parse(string(stamp))
	if err != nil {
		return 0, err
	}
	c.lastStamp, c.last = append(c.lastStamp[:0], stamp...), seconds
	return seconds, nil
}

func (c *clock) parse(stamp string) (float64, error) {
	if c.compact != "" {
		if t, err := time.Parse(c.compact, stamp); err == nil {
			return seconds(t), nil
		}
	} else if value, ok := c.number(stamp); ok {
		if c.unit == 0 {
			c.unit = unitBySize(value, false)
		}
		return value * c.unit, nil
	}
	text, err := c.yearFirst(stamp)
	if err != nil {
		return 0, err
	}
	if t, ok := c.calendar(text); ok {
		return c.passMidnight(t), nil
	}
	return 0, fmt.Errorf("%s is not a time: write seconds or 2024-01-31T12:00:00Z, or name another column with --trace-columns time=NAME", words.Quote(stamp))
}

func (c *clock) number(stamp string) (float64, bool) {
	if strings.IndexByte(stamp, ':') >= 0 {
		return 0, false
	}
	if value, ok := table.Decimal(stamp); ok && !table.TwoWays(stamp, ",") {
		return value, true
	}
	if !table.IsNumber(stamp) || numericDate.MatchString(stamp) {
		return 0, false
	}
	value, err := c.notation.Parse(stamp, true)
	return value, err == nil
}

func seconds(t time.Time) float64 { return float64(t.Unix()) + float64(t.Nanosecond())/1e9 }

// passMidnight makes times of day, which have no date, go on rising.
func (c *clock) passMidnight(t time.Time) float64 {
	if t.Year() != 0 || t.YearDay() != 1 {
		return seconds(t)
	}
	sinceMidnight := t.Sub(time.Date(0, time.January, 1, 0, 0, 0, 0, time.UTC)).Seconds()
	if sinceMidnight+c.days < c.last-day/2 {
		c.days += day
	}
	return sinceMidnight + c.days
}

// numericDate starts with a day and a month, in some order.
var numericDate = regexp.MustCompile(`^(\d\d?)([./-])(\d\d?)[./-](\d{4}|\d\d)(?:$|[ ,T:]+(.*))`)

// orderOf says which order a date shows, and gives numericDate's groups. Points
// are written only with the day first.
func orderOf(stamp string) (order DateOrder, match []string) {
	if len(stamp) < len("1/1/24") || isNumber([]byte(stamp[:3])) && !strings.ContainsAny(stamp[:3], ".-") {
		return "", nil
	}
	match = numericDate.FindStringSubmatch(stamp)
	if match == nil {
		return "", nil
	}
	first, _ := strconv.Atoi(match[1])
	second, _ := strconv.Atoi(match[3])
	switch {
	case second > months:
		return MonthFirst, match
	case first > months, match[2] == ".":
		return DayFirst, match
	}
	return "", match
}

var errDateOrder = errors.New("could have its day or its month first: choose with --trace-dates day-first or month-first")

// yearFirst rewrites a date that starts with its day or month, and leaves others alone.
func (c *clock) yearFirst(stamp string) (string, error) {
	_, match := orderOf(stamp)
	if match == nil {
		return stamp, nil
	}
	dayOfMonth, month, year := match[1], match[3], match[4]
	if c.order == "" {
		date := dayOfMonth + "/" + month + "/" + year
		if c.needsOrder || c.onlyDate != "" && c.onlyDate != date {
			return "", fmt.Errorf("%s %w", words.Quote(stamp), errDateOrder)
		}
		c.onlyDate = date
	}
	if c.order == MonthFirst {
		dayOfMonth, month = month, dayOfMonth
	}
	if t, err := time.Parse("06", year); err == nil {
		year = strconv.Itoa(t.Year())
	}
	return strings.TrimSpace(year + "-" + month + "-" + dayOfMonth + " " + match[5]), nil
}

func (c *clock) calendar(text string) (time.Time, bool) {
	text = strings.ToUpper(strings.Trim(text, "[]"))
	if c.layouts == nil {
		c.layouts = slices.Clone(calendarLayouts)
	}
	for i, layout := range c.layouts {
		if t, err := time.ParseInLocation(layout, text, time.UTC); err == nil {
			copy(c.layouts[1:i+1], c.layouts[:i])
			c.layouts[0] = layout
			return t, true
		}
	}
	return time.Time{}, false
}

// calendarLayouts are the ways to write a date and a time. Each takes a fraction
// of a second too. A zone's name counts as UTC, since only intervals matter.
var calendarLayouts = func() []string {
	all := []string{time.RFC3339, "02/Jan/2006:15:04:05 -0700", time.ANSIC, time.UnixDate, time.Stamp}
	zones := []string{"", "Z07:00", "Z0700", "Z07", " Z07:00", " Z0700", " Z07", " MST", " -0700 MST"}
	for _, date := range []string{
		"2006-1-2 ", "2006-1-2T", "", "2006/1/2 ", "2006.1.2 ", "2006-Jan-2 ", "2/Jan/2006:", "2/Jan/2006 ", "2-Jan-2006 ", "2-Jan-06 ", "2 Jan 2006 ",
		"2 January 2006 ", "Jan 2, 2006 ", "Jan 2, 2006, ", "Jan 2, 2006 @ ", "Jan 2 2006 ", "January 2, 2006 ", "Mon, 2 Jan 2006 ", "Monday, January 2, 2006 ",
	} {
		for _, zone := range zones {
			for _, hour := range []string{"15:04:05", "15:04", "3:04:05 PM", "3:04 PM"} {
				all = append(all, date+hour+zone)
			}
		}
		if date != "" {
			all = append(all, strings.TrimRight(date, " T:,@"))
		}
	}
	return append(all, "20060102T150405Z0700", "20060102T150405", "20060102 150405", "20060102 15:04:05")
}()

var timeOfDay = regexp.MustCompile(`^\d\d?:\d\d`)

func isTimeOfDay(stamp string) bool { return timeOfDay.MatchString(stamp) }
