package lottery

import "testing"

func TestEachIndexHasItsShareOfTheRange(t *testing.T) {
	l := New([]float64{1, 0, 2, 1, 0})
	for share, want := range map[float64]int{0: 0, 0.25: 0, 0.26: 2, 0.75: 2, 0.76: 3, 1: 3} {
		if got := l.At(share); got != want {
			t.Errorf("at %v: index %d, want %d", share, got, want)
		}
	}
}
