// Package chaos holds only tests, for Linux. TestChaos runs eight real nodes in
// network namespaces under load, and kills, stops, restarts and cuts them off at
// random. It fails if the budget is passed, a byte is wrong, fetches are slow to
// resume, or the gain does not come back.
//
// It needs root, ip and nft, and runs only when it is given a duration:
//
//	make chaos
//	make chaos CHAOS="-chaos 2m -chaos.seed 7 -chaos.disks 8"
//
// The seed fixes the faults and the requests, but not the processes' timing. The
// namespaces have no names and no link to the host's, and the kernel kills each
// process when its parent dies, so even a killed run leaves only its files.
package chaos
