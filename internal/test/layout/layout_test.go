package layout

import (
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"io/fs"
	"maps"
	"os"
	"path"
	"slices"
	"strings"
	"testing"
	"testing/fstest"
)

const (
	root   = "../../.."
	module = "github.com/ndncache/ndncache/"
)

// notSource are the folders at the root that hold no source of ours.
var notSource = []string{".git", "bin", "dist"}

// eachGoFile visits the Go files of a tree, tests included.
func eachGoFile(tree fs.FS, visit func(name string, text []byte) error) error {
	return fs.WalkDir(tree, ".", func(name string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case entry.IsDir() && (entry.Name() == "testdata" || slices.Contains(notSource, name)):
			return fs.SkipDir
		case !strings.HasSuffix(name, ".go"):
			return nil
		}
		text, err := fs.ReadFile(tree, name)
		if err != nil {
			return err
		}
		return visit(name, text)
	})
}

// breaches lists every way in which the Go files of a tree break the rules.
func breaches(tree fs.FS) (found []string, err error) {
	documented := map[string]bool{}
	err = eachGoFile(tree, func(name string, text []byte) error {
		if strings.HasSuffix(name, "_test.go") {
			return nil
		}
		file, err := parser.ParseFile(token.NewFileSet(), name, text, parser.ParseComments)
		if err != nil {
			return err
		}
		pkg := path.Dir(name)
		documented[pkg] = documented[pkg] || file.Doc != nil
		for _, breach := range slices.Concat(wrongImports(pkg, file), impurities(pkg, file), leaks(pkg, file)) {
			found = append(found, name+" "+breach)
		}
		return nil
	})
	for _, pkg := range slices.Sorted(maps.Keys(documented)) {
		if !documented[pkg] {
			found = append(found, pkg+" has no package comment")
		}
	}
	return found, err
}

func importsOf(file *ast.File) (paths []string) {
	for _, spec := range file.Imports {
		paths = append(paths, strings.Trim(spec.Path.Value, `"`))
	}
	return paths
}

func wrongImports(pkg string, file *ast.File) (found []string) {
	if under(pkg, testFolder) {
		return nil
	}
	i := slices.IndexFunc(groups, func(g group) bool { return under(pkg, g.folder) })
	if i < 0 {
		return []string{"is in no group"}
	}
	for _, imported := range importsOf(file) {
		if own, ours := strings.CutPrefix(imported, module); ours && !groups[i].allows(own) {
			found = append(found, "may not import "+own)
		}
	}
	return found
}

func impurities(pkg string, file *ast.File) (found []string) {
	if !pure(pkg) {
		return nil
	}
	for _, imported := range importsOf(file) {
		if slices.ContainsFunc(impureImports, func(folder string) bool { return under(imported, folder) }) {
			found = append(found, "may not import "+imported)
		}
	}
	for node := range ast.Preorder(file) {
		switch node := node.(type) {
		case *ast.GoStmt:
			found = append(found, "may not start a goroutine")
		case *ast.SelectorExpr:
			if from, ok := node.X.(*ast.Ident); ok && from.Name == "time" && slices.Contains(clockCalls, node.Sel.Name) {
				found = append(found, "may not call time."+node.Sel.Name)
			}
		}
	}
	return found
}

// leaks lists the internal names in what a library exports.
func leaks(pkg string, file *ast.File) (found []string) {
	if !slices.Contains(libraries, pkg) {
		return nil
	}
	internal := map[string]bool{}
	for i, imported := range importsOf(file) {
		name := path.Base(imported)
		if alias := file.Imports[i].Name; alias != nil {
			name = alias.Name
		}
		internal[name] = under(imported, module+"internal")
	}
	ast.Inspect(file, func(node ast.Node) bool {
		if selector, ok := node.(*ast.SelectorExpr); ok && internal[types.ExprString(selector.X)] {
			found = append(found, "may not export "+types.ExprString(selector))
		}
		return visible(node)
	})
	return found
}

// visible reports whether another package can see into a node, given that it sees the
// parent. It drops a struct's unexported fields.
func visible(node ast.Node) bool {
	switch node := node.(type) {
	case *ast.BlockStmt:
		return false
	case *ast.FuncDecl:
		return node.Name.IsExported()
	case *ast.TypeSpec:
		return node.Name.IsExported()
	case *ast.ValueSpec:
		return slices.ContainsFunc(node.Names, (*ast.Ident).IsExported)
	case *ast.StructType:
		node.Fields.List = slices.DeleteFunc(node.Fields.List, func(field *ast.Field) bool {
			return len(field.Names) > 0 && !slices.ContainsFunc(field.Names, (*ast.Ident).IsExported)
		})
	}
	return true
}

func TestTreeKeepsTheRules(t *testing.T) {
	found, err := breaches(os.DirFS(root))
	if err != nil {
		t.Fatal(err)
	}
	for _, breach := range found {
		t.Error(breach)
	}
	entries, err := os.ReadDir(root + "/internal")
	if err != nil || len(entries) > maxInternal {
		t.Errorf("internal has %d entries, and may have %d (%v)", len(entries), maxInternal, err)
	}
}

func TestPlantedBreachesAreFound(t *testing.T) {
	const head = "// Package p is planted.\npackage p\n"
	ours := func(pkg string) string { return head + `import "` + module + pkg + `"` }
	for _, c := range []struct{ pkg, text, want string }{
		{"internal/core/gradient", ours("internal/base/textio"), "may not import internal/base/textio"},
		{"internal/core/gradient", ours("internal/ndn/mgmt"), "may not import internal/ndn/mgmt"},
		{"internal/base/units", ours("internal/ndn"), "may not import internal/ndn"},
		{"internal/ops/doctor", ours("internal/daemon/peering"), "may not import internal/daemon/peering"},
		{"cmd/ndncache", ours("internal/test/fixtures"), "may not import internal/test/fixtures"},
		{"internal/core/control", head + `import "net/http"`, "may not import net/http"},
		{"internal/core/control", head + "var start = time.Now()", "may not call time.Now"},
		{"internal/core/consensus", head + "func f() { go f() }", "may not start a goroutine"},
		{"agent", ours("gradient"), "may not import gradient"},
		{"consensus", head + `import "os"`, "may not import os"},
		{"gradient", ours("internal/core/gradient") + "\nfunc F(t *gradient.Table) { gradient.G() }", "may not export gradient.Table"},
		{"gradient", ours("internal/core/gradient") + "\ntype T struct { gradient.Item; p gradient.Probe }", "may not export gradient.Item"},
		{"internal/stray", head, "is in no group"},
		{"internal/base/bare", "package bare", "has no package comment"},
	} {
		// In a linked worktree .git is a file, which must not end the walk.
		found, err := breaches(fstest.MapFS{".git": {}, c.pkg + "/planted.go": {Data: []byte(c.text)}})
		if err != nil || len(found) != 1 || !strings.HasSuffix(found[0], c.want) {
			t.Errorf("%s: found %q (%v), want one that %s", c.pkg, found, err, c.want)
		}
	}
}
