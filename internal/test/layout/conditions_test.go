package layout

import (
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"io/fs"
	"os"
	"slices"
	"strings"
	"testing"
	"testing/fstest"
)

// hiddenSteps lists each if and switch of a tree, tests included, whose initialiser
// is a step of its own.
func hiddenSteps(tree fs.FS) (found []string, err error) {
	err = eachGoFile(tree, func(name string, text []byte) error {
		positions := token.NewFileSet()
		file, err := parser.ParseFile(positions, name, text, parser.SkipObjectResolution)
		if err != nil {
			return err
		}
		for node := range ast.Preorder(file) {
			step, conditions := headOf(node)
			if step != nil && !serves(step, conditions) {
				found = append(found, fmt.Sprintf("%s:%d", name, positions.Position(step.Pos()).Line))
			}
		}
		return nil
	})
	return found, err
}

// headOf gives the initialiser of an if or a switch, and all that the statement tests.
func headOf(node ast.Node) (step ast.Stmt, conditions []ast.Expr) {
	switch node := node.(type) {
	case *ast.IfStmt:
		return node.Init, []ast.Expr{node.Cond}
	case *ast.SwitchStmt:
		if node.Tag != nil {
			conditions = append(conditions, node.Tag)
		}
		for _, clause := range node.Body.List {
			conditions = append(conditions, clause.(*ast.CaseClause).List...)
		}
		return node.Init, conditions
	}
	return nil, nil
}

// serves reports whether a step declares something that the conditions test, or sets
// the err that they test. Any other change to a variable belongs on a line of its own.
func serves(step ast.Stmt, conditions []ast.Expr) bool {
	assignment, ok := step.(*ast.AssignStmt)
	if !ok {
		return false
	}
	return slices.ContainsFunc(assignment.Lhs, func(target ast.Expr) bool {
		name := types.ExprString(target)
		return mentions(conditions, name) && (assignment.Tok == token.DEFINE || name == "err")
	})
}

func mentions(conditions []ast.Expr, target string) bool {
	for _, condition := range conditions {
		for node := range ast.Preorder(condition) {
			if part, ok := node.(ast.Expr); ok && types.ExprString(part) == target {
				return true
			}
		}
	}
	return false
}

func TestConditionsHideNoSteps(t *testing.T) {
	found, err := hiddenSteps(os.DirFS(root))
	if err != nil {
		t.Fatal(err)
	}
	for _, place := range found {
		t.Errorf("%s: the condition hides a step: give that a line of its own", place)
	}
}

func TestPlantedStepsAreFound(t *testing.T) {
	for statement, hidden := range map[string]bool{
		"if err := f(); err != nil {}":           false,
		"if r.n, err = f(); err != nil {}":       false,
		"if r.n = f(); r.n > 0 {}":               true,
		"if got, want := f(), 1; got != want {}": false,
		"switch n := f(); { case n > 0: }":       false,
		"if r.holder = nil; demand {}":           true,
		"if n := f(); demand { g(n) }":           true,
		"if a, b = 1, 2; a > 0 {}":               true,
		"if done <- err; err != nil {}":          true,
		"if mu.Lock(); waiting {}":               true,
		"if n++; n > 1 {}":                       true,
		"if a {} else if f(); b {}":              true,
		"switch sum += n; state { case held: }":  true,
	} {
		text := strings.Join([]string{"package p", "func f() {", statement, "}"}, "\n")
		found, err := hiddenSteps(fstest.MapFS{"p/p_test.go": {Data: []byte(text)}})
		if err != nil || slices.Equal(found, []string{"p/p_test.go:3"}) != hidden {
			t.Errorf("%s: found %q (%v)", statement, found, err)
		}
	}
}
