package layout

import (
	"slices"
	"strings"
)

// group is a folder, and what the packages under it may import besides each other.
type group struct {
	folder  string
	imports []string
}

// groups are in order: each imports only earlier ones, so there is no cycle. An
// import names a folder with all that is under it, or with a final "/." one package.
var groups = []group{
	{"proto", nil},
	{"internal/base", nil},
	{"internal/ndn", []string{"base"}},
	{"internal/core", []string{"base/words", "base/units", "base/paged", "base/dirlock", "ndn/."}},
	{"internal/format", []string{"base", "ndn", "core"}},
	{"internal/api", []string{"base", "ndn", "core", "format", "proto"}},
	{"gradient", []string{"core/gradient"}},
	{"contentstore", []string{"core/contentstore", "core/gradient", "ndn/."}},
	{"consensus", []string{"core/consensus", "core/control", "api/pbconv", "proto"}},
	{"internal/model", []string{"base", "ndn", "core/tenancy", "format"}},
	{"internal/daemon", []string{"base", "ndn", "core", "format", "api", "proto"}},
	{"agent", []string{"base", "ndn", "core", "format", "api", "proto", "daemon"}},
	{"internal/ops", []string{"base", "ndn", "core", "format", "api", "proto", "model", "daemon/statefile"}},
	{"harness", []string{"base", "ndn", "core/tenancy", "format", "api", "proto", "model/scenario"}},
	{"internal/solve", []string{"base", "ndn", "core/tenancy", "format", "model"}},
	{"internal/simulate", []string{"base", "core", "model", "solve"}},
	{"internal/video", []string{"base", "ndn", "format", "model"}},
	{"internal/lab", []string{"base", "ndn", "format", "proto", "model", "solve", "harness"}},
	{"cmd", []string{
		"base", "ndn", "core", "format", "api", "proto", "model", "daemon", "agent",
		"ops", "harness", "solve", "simulate", "video", "lab",
	}},
}

// libraries are the engines' faces for other people's programs. Nothing of ours imports
// them, and what they export names no internal package.
var libraries = []string{"gradient", "consensus", "contentstore"}

// testFolder may import anything, and only test files import it.
const testFolder = "internal/test"

// maxInternal is the most entries that internal/ may have.
const maxInternal = 16

// pure reports whether a package must do without clocks, goroutines and I/O. The
// content store's engine is exempt, because its disk tier has files and a goroutine.
func pure(pkg string) bool {
	return slices.Contains(libraries, pkg) || under(pkg, "internal/core") && pkg != "internal/core/contentstore"
}

// impureImports reach outside the process, or have a use only among goroutines.
var impureImports = []string{"os", "net", "io/fs", "io/ioutil", "syscall", "log", "sync", "context", "crypto/rand", "math/rand/."}

// clockCalls are the functions of package time that read or wait for the clock.
var clockCalls = []string{"Now", "Since", "Until", "Sleep", "After", "AfterFunc", "Tick", "NewTicker", "NewTimer"}

func under(pkg, folder string) bool {
	if exact, only := strings.CutSuffix(folder, "/."); only {
		return pkg == exact
	}
	return pkg == folder || strings.HasPrefix(pkg, folder+"/")
}

func (g group) allows(imported string) bool {
	short := strings.TrimPrefix(imported, "internal/")
	return under(imported, g.folder) || slices.ContainsFunc(g.imports, func(folder string) bool { return under(short, folder) })
}
