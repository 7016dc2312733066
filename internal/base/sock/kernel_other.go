//go:build !linux

package sock

func kernelUnsent(uintptr) int { return 0 }

func kernelArrivals(uintptr) Arrivals { return Arrivals{} }
