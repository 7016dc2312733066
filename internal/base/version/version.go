// Package version names the release that the running program was built from.
package version

import "runtime/debug"

// release is set by the linker: -X github.com/ndncache/ndncache/internal/base/version.release=v1.2.3.
var release string

const module = "github.com/ndncache/ndncache"

// String is the release given to the linker, or else the module's version as Go
// recorded it, or else "devel".
func String() string {
	info, _ := debug.ReadBuildInfo()
	return choose(release, info)
}

func choose(linked string, info *debug.BuildInfo) string {
	if linked != "" {
		return linked
	}
	if info != nil {
		// A program of another module has ndncache among its dependencies.
		for _, m := range append([]*debug.Module{&info.Main}, info.Deps...) {
			if m.Path == module && m.Version != "" && m.Version != "(devel)" {
				return m.Version
			}
		}
	}
	return "devel"
}
