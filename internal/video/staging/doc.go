// Package staging chooses the parts of a video to keep near its players, so that
// the rest crosses a wide-area link at a fixed rate and no frame is late. It
// follows Chang, Chang, Ho and Oyang's optimal cache (OC) algorithm, and extends it to
// whole NDN segments and to one budget over many videos.
//
// Sizes are bytes, rates are bytes a second, and times are seconds.
//
// # Results on other people's traces
//
// These traces are not in the repository. The first three are from the library of Arizona
// State University, and the last is from TU Berlin's. Each film is sent at its mean rate,
// with a buffer of 1 MB and a start-up delay of 1 s. The columns give the share that is
// cached by the cut-off cache (CC), by OC, and by OC in whole segments. The last two give
// the least rate with no cache and with a cache of 10%, and all rates are in Mbit/s.
//
//	                          rate    CC     OC     segments  no cache  10%
//	Star Wars IV              1.628   38.8%  13.0%  15.0%     3.75      1.73
//	The Silence of the Lambs  1.783   41.1%  21.8%  23.1%     8.33      2.66
//	Terminator 2              28.61   17.6%  10.8%  12.5%     57.8      29.2
//	Jurassic Park             0.7663  23.2%  10.7%  12.5%     1.76      0.778
//
// Cut-off after smoothing (CAS) caches exactly as much as OC, since the smoothest schedule
// also has the least excess over any rate.
package staging
