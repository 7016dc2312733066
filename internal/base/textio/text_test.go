package textio

import (
	"errors"
	"slices"
	"strings"
	"testing"
)

func lines(text *Text) (all []string) {
	for line, ok := text.Next(); ok; line, ok = text.Next() {
		all = append(all, string(line))
	}
	return all
}

func TestLimitAppliesAfterDecompression(t *testing.T) {
	const limit = 1 << 20
	for format, content := range compressed(strings.Repeat("row\n", limit)) {
		path := save(t, content)
		if _, err := ReadUpTo(path, limit); !errors.Is(err, ErrTooLarge) || !strings.Contains(err.Error(), path+": the file is over the limit of 1 MiB") {
			t.Errorf("%s: %v", format, err)
		}
		text := must(OpenText(path, limit))
		lines(text)
		if !errors.Is(text.Err(), ErrTooLarge) || text.Size() > limit+MaxLine {
			t.Errorf("%s: %v after %d bytes", format, text.Err(), text.Size())
		}
		must(0, text.Close())
	}
}

func TestLongLines(t *testing.T) {
	content := []byte("first\n" + strings.Repeat("x", 3*MaxLine) + "\nlast")
	strict := TextOf("t", content)
	if got := lines(strict); len(got) != 1 || strict.Err() == nil || !strings.HasPrefix(strict.Err().Error(), "t:2: the line is over the limit") {
		t.Errorf("%d lines, %v", len(got), strict.Err())
	}
	lenient := TextOf("t", content)
	lenient.SkipLongLines()
	if got := lines(lenient); !slices.Equal(got, []string{"first", LongLine, "last"}) || lenient.Err() != nil || lenient.Line() != 3 {
		t.Errorf("%.40q, %v", got, lenient.Err())
	}
}

func TestOtherCodePagesAreNoticed(t *testing.T) {
	for content, want := range map[string]int{"Concei\xe7\xe3o Z\xfcrich": 0, "Москва": 0, "\xcc\xee\xf1\xea\xe2\xe0": 1} {
		text := must(OpenText(save(t, content), MaxFileSize))
		must(text.ReadAll())
		if len(text.Notices()) != want {
			t.Errorf("%q: %q", content, text.Notices())
		}
		must(0, text.Close())
	}
}
