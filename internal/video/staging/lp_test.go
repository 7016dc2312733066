package staging

import (
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
)

// jointProgram is the linear program of one budget: r is a video's rate, and for
// each frame a is what the buffer holds when it is due, and c what is cached of it.
func jointProgram(streams []*Stream, weights []float64, budget int64) string {
	var cost, rows, cached strings.Builder
	for v, s := range streams {
		fmt.Fprintf(&cost, " + %v r%d", weights[v], v)
		for i, size := range s.Sizes {
			at := fmt.Sprintf("%d_%d", v, i)
			fmt.Fprintf(&rows, "a%s <= %d\na%[1]s + c%[1]s >= %[3]d\nc%[1]s <= %[3]d\n", at, s.Buffer, size)
			if i == 0 {
				fmt.Fprintf(&rows, "a%s - %v r%d <= 0\n", at, s.Startup, v)
			} else {
				fmt.Fprintf(&rows, "a%s - a%d_%d - c%[2]d_%[3]d - %[4]v r%[2]d <= -%[5]d\n", at, v, i-1, 1/s.FPS, s.Sizes[i-1])
			}
			fmt.Fprintf(&cached, " + c%s\n", at)
		}
	}
	return fmt.Sprintf("Minimize\n%s\nSubject To\n%s%s <= %d\nEnd\n", &cost, &rows, &cached, budget)
}

func TestOneBudgetEqualsLinearProgram(t *testing.T) {
	if _, err := exec.LookPath("glpsol"); err != nil {
		t.Skip("skipped: glpsol is not installed")
	}
	random, dir := rand.New(rand.NewPCG(7, 7)), t.TempDir()
	program, solution := filepath.Join(dir, "staging.lp"), filepath.Join(dir, "solution")
	for range 100 {
		var (
			streams       []*Stream
			weights       []float64
			claims        []claim
			budget, total int64
		)
		for range 1 + random.IntN(4) {
			s, weight := draw(random, 30), float64(1+random.IntN(20))/4
			s.Buffer *= 1000 // large enough for whole bytes to matter little
			for i := range s.Sizes {
				s.Sizes[i] *= 1000
			}
			stored := func(rate float64) int64 { cached, _ := s.optimal(rate, nil); return whole(cached) }
			streams, weights, claims = append(streams, s), append(weights, weight), append(claims, claim{weight, stored, s.floor(), s.curve(OC)})
			budget, total = budget+s.floor(), total+s.total()
		}
		budget += random.Int64N(total/2 + 1)
		if err := os.WriteFile(program, []byte(jointProgram(streams, weights, budget)), 0o600); err != nil {
			t.Fatal(err)
		}
		if output, err := exec.Command("glpsol", "--lp", program, "-w", solution).CombinedOutput(); err != nil {
			t.Fatalf("%v: %s", err, output)
		}
		text, _ := os.ReadFile(solution)
		_, line, _ := strings.Cut(string(text), "\ns bas ") // rows, columns, two statuses and the cost
		want, err := strconv.ParseFloat(strings.Fields(line)[4], 64)
		if err != nil {
			t.Fatal(err)
		}

		at, _ := divide(t.Context(), claims, budget)
		rates, _ := share(t.Context(), claims, budget)
		exact, rounded, allowance, stored := 0.0, 0.0, 0.0, int64(0)
		for v, weight := range weights {
			exact, rounded, stored = exact+weight*at[v].rate, rounded+weight*rates[v], stored+claims[v].stored(rates[v])
			allowance += weight * (streams[v].FPS + 1) // a byte of one frame, and a rounded rate
		}
		if !near(exact, want) || rounded > want+allowance || stored > budget {
			t.Fatalf("%s\ngot %v, and %v in whole bytes, storing %d; want %v", jointProgram(streams, weights, budget), exact, rounded, stored, want)
		}
	}
}
