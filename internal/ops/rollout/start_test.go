package rollout

import (
	"testing"
	"time"
)

func TestParseStart(t *testing.T) {
	zone := time.FixedZone("", 3600)
	now := time.Date(2027, 1, 30, 12, 0, 0, 0, zone)
	for text, want := range map[string]time.Time{
		"3:00":                 time.Date(2027, 1, 31, 3, 0, 0, 0, zone),
		"12:00:01":             now.Add(time.Second),
		"2027-02-01 03:00":     time.Date(2027, 2, 1, 3, 0, 0, 0, zone),
		"2027-02-01t03:00:00z": time.Date(2027, 2, 1, 4, 0, 0, 0, zone),
		"2027-01-01T03:00Z":    {},
	} {
		if got, err := ParseStart(text, now); err != nil || !got.Equal(want) {
			t.Errorf("%s: %v, %v", text, got, err)
		}
	}
	if got, err := ParseStart("25:00", now); err == nil {
		t.Errorf("25:00 is %v", got)
	}
}
