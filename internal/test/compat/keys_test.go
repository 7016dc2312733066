package compat

import (
	"cmp"
	"go/ast"
	"go/constant"
	"go/types"
	"reflect"
	"slices"
	"strings"
)

// addJSON lists the keys of each struct that has JSON tags, with the type of each value.
// Protocol buffers are printed under their fields' names, which addExported lists.
func (s surface) addJSON(pkg source) {
	names := map[ast.Expr]string{}
	each(pkg, func(spec *ast.TypeSpec) { names[spec.Type] = spec.Name.Name })
	each(pkg, func(literal *ast.StructType) {
		fields, ok := pkg.info.TypeOf(literal).(*types.Struct)
		if !ok || !hasTag(fields, jsonKey) || hasTag(fields, "protobuf") {
			return
		}
		var keys []string
		walk := keyWalk{format: jsonKey, visit: func(path, value string) { keys = append(keys, path+" "+value) }}
		walk.value("", fields)
		// A struct with no name goes by its keys, so that it never passes for another.
		name := cmp.Or(names[literal], "{"+strings.Join(ownKeys(fields), ",")+"}")
		s[owner{jsonKey, pkg.types.Name() + "." + name}] = keys
	})
}

// addYAML lists the keys of each struct that a file is decoded into.
func (s surface) addYAML(pkg source) {
	each(pkg, func(call *ast.CallExpr) {
		function, ok := call.Fun.(*ast.SelectorExpr)
		if !ok || function.Sel.Name != "DecodeYAML" && function.Sel.Name != "ParseYAML" {
			return
		}
		target, ok := pkg.info.TypeOf(call.Args[len(call.Args)-1]).(*types.Pointer)
		if !ok {
			return
		}
		name := "file"
		if named, ok := target.Elem().(*types.Named); ok {
			name = named.Obj().Name()
		}
		o := owner{yamlKey, pkg.types.Name() + "." + name}
		walk := keyWalk{format: yamlKey, visit: func(path, _ string) { s.add(o, path) }}
		walk.value("", target)
	})
}

// addRoutes lists the paths that are written in each function that uses an http.ServeMux.
func (s surface) addRoutes(pkg source) {
	each(pkg, func(function *ast.FuncDecl) {
		var paths []string
		serves := false
		for node := range ast.Preorder(function) {
			expression, ok := node.(ast.Expr)
			if !ok {
				continue
			}
			checked := pkg.info.Types[expression]
			if checked.Type != nil && checked.Type.String() == "*net/http.ServeMux" {
				serves = true
			}
			if checked.Value != nil && checked.Value.Kind() == constant.String {
				paths = append(paths, constant.StringVal(checked.Value))
			}
		}
		for _, path := range paths {
			if serves && strings.HasPrefix(path, "/") {
				s.add(owner{route, pkg.types.Name()}, path)
			}
		}
	})
}

func tagOf(fields *types.Struct, i int, format string) string {
	return reflect.StructTag(fields.Tag(i)).Get(format)
}

func hasTag(fields *types.Struct, format string) bool {
	for i := range fields.NumFields() {
		if tagOf(fields, i, format) != "" {
			return true
		}
	}
	return false
}

func ownKeys(fields *types.Struct) (keys []string) {
	for i := range fields.NumFields() {
		key, _, _ := strings.Cut(tagOf(fields, i, jsonKey), ",")
		if key != "" {
			keys = append(keys, key)
		}
	}
	return keys
}

// keyWalk visits the path of every key under a type, as JSON or YAML names them.
type keyWalk struct {
	format string
	visit  func(path, value string)
	within []*types.Struct // the structs on the way here, since one may hold itself
}

func (w keyWalk) value(path string, t types.Type) {
	switch t := t.Underlying().(type) {
	case *types.Pointer:
		w.value(path, t.Elem())
	case *types.Slice:
		w.value(path+"[]", t.Elem())
	case *types.Array:
		w.value(path+"[]", t.Elem())
	case *types.Map:
		w.value(path+".*", t.Elem())
	case *types.Struct:
		w.fields(path, t)
	case *types.Basic:
		if t.Info()&types.IsNumeric != 0 {
			w.visit(path, "number")
		} else {
			w.visit(path, t.Name())
		}
	default:
		w.visit(path, "value")
	}
}

func (w keyWalk) fields(path string, fields *types.Struct) {
	exported := slices.ContainsFunc(slices.Collect(fields.Fields()), (*types.Var).Exported)
	if slices.Contains(w.within, fields) || !exported && path != "" {
		w.visit(path, "value")
		return
	}
	w.within = append(slices.Clip(w.within), fields)
	for i := range fields.NumFields() {
		field := fields.Field(i)
		key, options, _ := strings.Cut(tagOf(fields, i, w.format), ",")
		if key == "-" || !field.Exported() && !field.Embedded() {
			continue
		}
		if options == "inline" || w.format == jsonKey && field.Embedded() && key == "" {
			w.value(path, field.Type())
			continue
		}
		key = cmp.Or(key, field.Name())
		if w.format == yamlKey {
			key = strings.ToLower(key) // files may use any letter case
		}
		w.value(strings.TrimPrefix(path+"."+key, "."), field.Type())
	}
}
