package rollout

import (
	"fmt"
	"strings"
	"time"

	"github.com/ndncache/ndncache/internal/base/words"
)

// ParseStart reads a time of day, which means the next, or a date and time. One that
// has passed gives the zero time, which is at once.
func ParseStart(text string, now time.Time) (time.Time, error) {
	text = strings.ToUpper(strings.TrimSpace(text))
	for _, layout := range []string{"15:04", "15:04:05"} {
		if clock, err := time.Parse(layout, text); err == nil {
			start := time.Date(now.Year(), now.Month(), now.Day(), clock.Hour(), clock.Minute(), clock.Second(), 0, now.Location())
			if !start.After(now) {
				start = start.AddDate(0, 0, 1)
			}
			return start, nil
		}
	}
	for _, layout := range []string{time.RFC3339, "2006-01-02T15:04Z07:00", "2006-01-02T15:04:05", "2006-01-02T15:04"} {
		if start, err := time.ParseInLocation(layout, strings.Replace(text, " ", "T", 1), now.Location()); err == nil {
			if !start.After(now) { // so that the same command can be repeated after its hour
				return time.Time{}, nil
			}
			return start, nil
		}
	}
	return time.Time{}, fmt.Errorf("%s is not a time: write 03:00, or a date such as 2027-01-31T03:00:00Z", words.Quote(text))
}
