package units

import "testing"

func TestParseRate(t *testing.T) {
	for text, want := range map[string]Rate{
		"800kbit/s": 100_000, "800 KBIT/S": 100_000, "1.5Mbps": 187_500, "10MB/s": 1e7, "10Mb/s": 1.25e6,
		"1MiB/s": 1 << 20, "4 bytes/s": 4, "32bit/s": 4, "0": 0,
	} {
		got, err := ParseRate(text)
		if err != nil || got != want {
			t.Errorf("%q: got %v, %v; want %v", text, got, err, want)
		}
		if again, err := ParseRate(got.String()); err != nil || again != got {
			t.Errorf("%q: %s reads back as %v, %v", text, got, again, err)
		}
	}
	for _, text := range []string{"", "800", "800k", "-1bit/s", "10MB", "1e30bit/s", "NaNbit/s"} {
		if got, err := ParseRate(text); err == nil {
			t.Errorf("%q was read as %v", text, got)
		}
	}
	if got := Rate(100_000).Readable(); got != "800 kbit/s" {
		t.Errorf("got %q", got)
	}
}
