package units

import "testing"

func TestSizes(t *testing.T) {
	for text, want := range map[string]int64{"0": 0, "1500": 1500, "6GB": 6e9, "512 mib": 512 << 20, "1.5KiB": 1536, ".5k": 500, "1e6": 1e6, "1PiB": MaxSize} {
		if got, err := ParseSize(text); got != want || err != nil {
			t.Errorf("ParseSize(%q) = %d, %v; want %d", text, got, err, want)
		}
	}
	for _, text := range []string{"", "-1", "1,5GB", "NaN", "2PiB", "5 bits", "1e99"} {
		if got, err := ParseSize(text); err == nil {
			t.Errorf("ParseSize(%q) = %d", text, got)
		}
	}
	for bytes, want := range map[int64]string{1023: "1023 B", 1536: "1.5 KiB", 3 << 30: "3.0 GiB", MaxSize: "1.0 PiB"} {
		if got := FormatSize(bytes); got != want {
			t.Errorf("FormatSize(%d) = %q, want %q", bytes, got, want)
		}
	}
}

func FuzzParseSize(f *testing.F) {
	f.Add("1.5e3 KiB")
	f.Fuzz(func(t *testing.T, text string) {
		if bytes, err := ParseSize(text); err == nil {
			if again, err := ParseSize(Size(bytes).String()); bytes < 0 || again != bytes || err != nil {
				t.Fatalf("%q gave %d, read back as %d, %v", text, bytes, again, err)
			}
		}
	})
}

func TestFormatDecimalSize(t *testing.T) {
	for bytes, want := range map[int64]string{0: "0 B", 999: "999 B", 999_999: "1 MB", 1566e9: "1.566 TB", MaxSize: "1.126 PB"} {
		if got := FormatDecimalSize(bytes); got != want {
			t.Errorf("%d: got %s, want %s", bytes, got, want)
		}
	}
}
