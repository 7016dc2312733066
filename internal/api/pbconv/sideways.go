package pbconv

import pb "github.com/ndncache/ndncache/proto"

// SumSideways adds up what the nodes have asked of their neighbours. It is nil if none has any reach.
func SumSideways(cluster *pb.ClusterStatus) (sum *pb.Sideways) {
	for _, node := range cluster.GetNodes() {
		s := node.GetSideways()
		if s == nil {
			continue
		}
		sum = &pb.Sideways{
			Fetched:      sum.GetFetched() + s.GetFetched(),
			FetchedBytes: sum.GetFetchedBytes() + s.GetFetchedBytes(),
			Fallbacks:    sum.GetFallbacks() + s.GetFallbacks(),
		}
	}
	return sum
}
