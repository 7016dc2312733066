// Package sim replays a scenario request by request on a virtual clock, under
// the agents' own control core or under a baseline policy.
//
// A run depends only on the scenario and the options, and leaves both
// unchanged, so several may share them concurrently. Gains are in link cost ×
// bytes a second.
//
// # The baselines
//
//   - s3-fifo has a small queue of 10%. One hit there promotes an item, and an item larger
//     than that queue is still admitted.
//   - lfu counts every item for the whole run, and a tie keeps the item that is held.
//   - w-tinylfu has exact counts, and a window that climbs towards the best hit ratio.
//   - greedy keeps the highest running mean, over 200 rounds, of the cost to the next copy.
//   - probcache has a target window of 10.
//   - lcd and cl4m pass over nodes that are too small for the item.
//   - nearest leaves copies as lcd does, which saves more than leaving them everywhere.
//   - hash has exact counts, as lfu has, and shares out the items by the caches' sizes.
//
// A baseline's sizes are whole multiples of the packets' common divisor, so equal sizes
// may differ by one item. What a node's capacity leaves goes to the others. The search for
// tuned sizes starts from the other sizings and from sizes that follow the traffic, and
// uses up to four tiers. Under Poisson demand its runs have about 300,000 requests each.
//
// # Results on other people's traces
//
// These traces are not in the repository, so the evaluations skip them in a plain clone.
// Figures are the share of the uncached cost that is saved, and budgets are shares of the
// distinct bytes.
//
// TestEvaluateDemand plays three on its tree, beside stock LRU and the best baseline with
// tuned sizes:
//
//	                 budget of 1%         budget of 5%
//	                 game   stock  tuned  game   stock  tuned
//	MovieTweetings   0.313  0.116  0.312  0.480  0.253  0.472
//	cache2k web07    0.346  0.194  0.333  0.473  0.322  0.465
//	NASA-HTTP        0.179  0.056  0.181  0.296  0.145  0.292
//
// On its flatter tree, game falls to 0.94 of tuned on NASA-HTTP at 1%, which is under the
// 0.95 that the evaluation asks for.
//
// TestEvaluateTraces plays three over Mini-NDN's 45-node GÉANT, beside the best of all
// baselines with equal sizes or sized by degree or betweenness:
//
//	               budget of 2%     10%           50%
//	               game    best     game   best   game   best
//	Calgary        0.204   0.178    0.278  0.284  0.402  0.377
//	AdaptSize      0.146   0.133    0.210  0.195  0.260  0.247
//	CloudPhysics   0.0243  0.0241   0.061  0.059  0.140  0.146
//
// So game loses twice, both times to lfu, and the evaluation reports the first of these as
// a failure. Calgary has only 8,109 requests, so most nodes have a few hundred to learn
// from. CloudPhysics asks for a block only 2.3 times on average, so there is little to
// learn before the last request has come. Perfect LFU fills once and then hardly changes,
// and its room is at the hubs from the start.
package sim
