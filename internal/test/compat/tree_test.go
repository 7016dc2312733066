package compat

import (
	"encoding/json"
	"go/ast"
	"go/importer"
	"go/parser"
	"go/token"
	"go/types"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

const (
	module        = "github.com/ndncache/ndncache/"
	commandFolder = "cmd/ndncache"
)

// tree is a checkout, with any edits that are made to its files as they are read.
type tree struct {
	dir   string
	edits []edit
}

// edit replaces text in the files under a folder.
type edit struct{ folder, old, new string }

// read gives the text of a file, whose name is from the root of the tree.
func (tr tree) read(t *testing.T, name string) string {
	data, err := os.ReadFile(filepath.Join(tr.dir, name))
	must(t, err)
	text := string(data)
	for _, e := range tr.edits {
		if strings.HasPrefix(name, e.folder+"/") {
			text = strings.ReplaceAll(text, e.old, e.new)
		}
	}
	return text
}

// listed is a package as `go list` describes it.
type listed struct {
	ImportPath string
	Export     string // the file that has its compiled types
	GoFiles    []string
}

// source is a package of ours, with its types checked.
type source struct {
	folder string
	files  []*ast.File
	types  *types.Package
	info   *types.Info
}

func surfaceOf(t *testing.T, tr tree) surface {
	s := surface{}
	s.addLines(t, tr.listCommands(t))
	for _, pkg := range tr.sources(t) {
		s.addJSON(pkg)
		s.addYAML(pkg)
		s.addRoutes(pkg)
		s.addExported(pkg)
	}
	return s
}

// listCommands runs the tree's command with testdata/commands.go added to it.
func (tr tree) listCommands(t *testing.T) string {
	lister, err := filepath.Abs("testdata/commands.go")
	must(t, err)
	// The name puts its init function after the command's own.
	replace := map[string]string{commandFolder + "/zz_commands.go": lister}

	scratch := t.TempDir()
	if len(tr.edits) > 0 {
		entries, err := os.ReadDir(filepath.Join(tr.dir, commandFolder))
		must(t, err)
		for _, entry := range entries {
			if filepath.Ext(entry.Name()) != ".go" {
				continue
			}
			name := commandFolder + "/" + entry.Name()
			replace[name] = filepath.Join(scratch, entry.Name())
			must(t, os.WriteFile(replace[name], []byte(tr.read(t, name)), 0o600))
		}
	}
	text, err := json.Marshal(struct{ Replace map[string]string }{replace})
	must(t, err)
	overlay := filepath.Join(scratch, "overlay.json")
	must(t, os.WriteFile(overlay, text, 0o600))
	return run(t, tr.dir, "go", "run", "-overlay", overlay, "./"+commandFolder)
}

// sources gives the packages that users can import, and all of ours that they or the command need.
func (tr tree) sources(t *testing.T) (sources []source) {
	args := []string{"list", "-export", "-deps", "-json=ImportPath,Export,GoFiles", "./" + commandFolder}
	for path := range strings.FieldsSeq(run(t, tr.dir, "go", "list", "./...")) {
		if public(strings.TrimPrefix(path, module)) {
			args = append(args, path)
		}
	}
	var ours []listed
	exports := map[string]string{}
	decoder := json.NewDecoder(strings.NewReader(run(t, tr.dir, "go", args...)))
	for decoder.More() {
		var pkg listed
		must(t, decoder.Decode(&pkg))
		exports[pkg.ImportPath] = pkg.Export
		if strings.HasPrefix(pkg.ImportPath, module) {
			ours = append(ours, pkg)
		}
	}

	positions := token.NewFileSet()
	open := func(path string) (io.ReadCloser, error) { return os.Open(exports[path]) }
	checker := types.Config{Importer: importer.ForCompiler(positions, "gc", open)}
	for _, pkg := range ours {
		src := source{folder: strings.TrimPrefix(pkg.ImportPath, module)}
		for _, name := range pkg.GoFiles {
			file, err := parser.ParseFile(positions, name, tr.read(t, src.folder+"/"+name), parser.SkipObjectResolution)
			must(t, err)
			src.files = append(src.files, file)
		}
		src.info = &types.Info{Types: map[ast.Expr]types.TypeAndValue{}}
		checked, err := checker.Check(pkg.ImportPath, positions, src.files, src.info)
		must(t, err)
		src.types = checked
		sources = append(sources, src)
	}
	return sources
}

// public reports whether other modules can import the package in a folder.
func public(folder string) bool {
	return !strings.HasPrefix(folder, "internal/") && !strings.HasPrefix(folder, "cmd/")
}

// each visits the nodes of one type in a package.
func each[Node ast.Node](pkg source, visit func(Node)) {
	for _, file := range pkg.files {
		for node := range ast.Preorder(file) {
			if wanted, ok := node.(Node); ok {
				visit(wanted)
			}
		}
	}
}
