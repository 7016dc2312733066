package version

import (
	"runtime/debug"
	"testing"
)

func TestChoose(t *testing.T) {
	own := func(v string) *debug.BuildInfo { return &debug.BuildInfo{Main: debug.Module{Path: module, Version: v}} }
	importer := &debug.BuildInfo{
		Main: debug.Module{Path: "example.org/app", Version: "v9.0.0"},
		Deps: []*debug.Module{{Path: "example.org/other", Version: "v8.0.0"}, {Path: module, Version: "v1.1.0"}},
	}
	for _, c := range []struct {
		linked string
		info   *debug.BuildInfo
		want   string
	}{
		{"v2.0.0", own("v1.0.0"), "v2.0.0"},
		{"", own("v1.0.0"), "v1.0.0"},
		{"", own("(devel)"), "devel"},
		{"", importer, "v1.1.0"},
		{"", nil, "devel"},
	} {
		if got := choose(c.linked, c.info); got != c.want {
			t.Errorf("got %q, want %q", got, c.want)
		}
	}
}
