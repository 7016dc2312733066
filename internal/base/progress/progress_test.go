package progress

import (
	"math"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

func TestPlainLinesAreSparse(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var out strings.Builder
		bar := Start(&out, "job")
		time.Sleep(time.Second / 2)
		for second := range 7200 {
			bar.Set(float64(second+1) / 7200)
			time.Sleep(time.Second)
		}
		bar.Close()
		lines := strings.Split(out.String(), "\n")
		if lines[0] != "job: 0%, about 2h00m left" || len(lines) > 30 || strings.ContainsAny(out.String(), "\r\x1b") {
			t.Errorf("%d lines:\n%q", len(lines), out.String())
		}
	})
}

func TestQuickJobIsSilent(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var out strings.Builder
		for _, columns := range []func() int{nil, func() int { return 80 }} {
			bar := start(&out, "job", columns)
			bar.Set(0.5)
			time.Sleep(redrawEvery / 2)
			bar.Close()
			bar.Close()
		}
		if out.Len() > 0 {
			t.Errorf("wrote %q", out.String())
		}
	})
}

func TestBarFitsAndIsErased(t *testing.T) {
	for columns, want := range map[int]string{
		80: "job [###############---------------] 50%, about 4s left",
		30: "job: 50%, about 4s left",
		9:  "job: 50%",
	} {
		synctest.Test(t, func(t *testing.T) {
			var out strings.Builder
			bar := start(&out, "job", func() int { return columns })
			for _, share := range []float64{0.5, 0.2, math.NaN()} {
				bar.Set(share)
			}
			time.Sleep(4*time.Second + redrawEvery/2)
			bar.Close()
			if !strings.HasSuffix(out.String(), "\r"+want+"\x1b[K\r\x1b[K") {
				t.Errorf("%d columns: got %q", columns, out.String())
			}
		})
	}
}
