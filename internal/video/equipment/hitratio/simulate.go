package hitratio

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"sort"
)

// zipf draws ranks, counted from 0, with weights 1, 1/2, 1/3 and so on.
// Element n is the sum of the first n weights.
type zipf []float64

func newZipf(most int) zipf {
	z := make(zipf, most+1)
	for n := 1; n <= most; n++ {
		z[n] = z[n-1] + 1/float64(n)
	}
	return z
}

// draw picks one of the first n ranks. The sums are close to ln(n + ½) + γ,
// which gives a guess that is at most a step off.
func (z zipf) draw(random *rand.Rand, n int) int32 {
	const eulerGamma = 0.5772156649
	u := random.Float64() * z[n]
	rank := min(int(math.Exp(u-eulerGamma)-0.5), n-1)
	for z[rank] > u {
		rank--
	}
	for rank < n-1 && z[rank+1] <= u {
		rank++
	}
	return int32(rank)
}

// arrive inserts files one by one at Zipf ranks, and returns the new rank of
// each of the old ones. It reuses moved.
func (z zipf) arrive(random *rand.Rand, old, arrivals int, moved []int32) []int32 {
	var ahead []int32 // for each new file in order of rank, the old files before it
	for range arrivals {
		rank := z.draw(random, old+len(ahead)+1)
		j := sort.Search(len(ahead), func(j int) bool { return ahead[j]+int32(j) >= rank })
		ahead = slices.Insert(ahead, j, rank-int32(j))
	}
	moved, passed := moved[:0], 0
	for rank := range int32(old) {
		for passed < len(ahead) && ahead[passed] <= rank {
			passed++
		}
		moved = append(moved, rank+int32(passed))
	}
	return moved
}

// simulate returns the worst week's hit ratio for each of e.Shares. Every week
// new files arrive, the cache takes the top ranks, and each client draws by
// Zipf's law from its own list of the files that it has not seen. What is cached
// does not change what is drawn, so one run serves every cache size.
func (e Experiment) simulate(ctx context.Context, l Library, random *rand.Rand) ([]float64, error) {
	popularity, files := newZipf(l.Files+e.Weeks*l.NewFiles), l.Files
	histories := make([]int32, e.Clients*e.Weeks) // each client's seen ranks, ascending
	worst, cached := make([]float64, len(e.Shares)), make([]int32, len(e.Shares))
	for i, share := range e.Shares {
		worst[i], cached[i] = 1, int32(math.Round(share*float64(l.Files)))
	}
	var moved []int32
	for week := range e.Weeks {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		moved = popularity.arrive(random, files, l.NewFiles, moved)
		files += l.NewFiles
		hits := make([]int, len(cached))
		for client := range e.Clients {
			seen := histories[client*e.Weeks:][:week+1]
			rank, at := popularity.draw(random, files-week), 0
			for ; at < week && moved[seen[at]] <= rank; at++ {
				seen[at] = moved[seen[at]]
				rank++
			}
			for i := week; i > at; i-- {
				seen[i] = moved[seen[i-1]]
			}
			seen[at] = rank
			for i, size := range cached {
				if rank < size {
					hits[i]++
				}
			}
		}
		for i := range worst {
			worst[i] = min(worst[i], float64(hits[i])/float64(e.Clients))
		}
	}
	return worst, nil
}
