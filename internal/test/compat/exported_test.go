package compat

import (
	"go/constant"
	"go/types"
	"regexp"
	"strings"
)

// addExported lists what a public package exports, and the gRPC that it defines.
func (s surface) addExported(pkg source) {
	if !public(pkg.folder) {
		return
	}
	o := owner{goName, pkg.types.Name()}
	for _, name := range pkg.types.Scope().Names() {
		object := pkg.types.Scope().Lookup(name)
		if !object.Exported() {
			continue
		}
		switch object := object.(type) {
		case *types.TypeName:
			s.addType(o, object)
		case *types.Const:
			s.add(o, name+" "+describe(object.Type())+" = "+object.Val().ExactString())
			if strings.HasSuffix(name, "_FullMethodName") {
				s.add(owner{rpc, "method"}, constant.StringVal(object.Val()))
			}
		default:
			s.add(o, name+" "+describe(object.Type()))
		}
	}
}

// protobufTag has a field's wire type, number and label, and then its name.
var protobufTag = regexp.MustCompile(`^(\w+,\d+,\w+),.*?name=(\w+)`)

func (s surface) addType(o owner, object *types.TypeName) {
	name := object.Name()
	receiver := types.Type(types.NewPointer(object.Type()))
	switch under := object.Type().Underlying().(type) {
	case *types.Struct:
		s.add(o, name+" struct")
		for i := range under.NumFields() {
			field := under.Field(i)
			if field.Exported() {
				s.add(o, name+"."+field.Name()+" "+describe(field.Type()))
			}
			if tag := protobufTag.FindStringSubmatch(tagOf(under, i, "protobuf")); tag != nil {
				s.add(owner{rpc, name}, tag[2]+" "+tag[1])
			}
		}
	case *types.Interface:
		s.add(o, name+" interface")
		receiver = under
	default:
		s.add(o, name+" "+describe(under))
	}
	for method := range types.NewMethodSet(receiver).Methods() {
		if method.Obj().Exported() {
			s.add(o, name+"."+method.Obj().Name()+" "+describe(method.Type()))
		}
	}
}

// describe writes a type without what may change freely: the folders of packages, and
// the names of parameters.
func describe(t types.Type) string {
	if function, ok := t.(*types.Signature); ok {
		t = types.NewSignatureType(nil, nil, nil, unnamed(function.Params()), unnamed(function.Results()), function.Variadic())
	}
	return types.TypeString(t, (*types.Package).Name)
}

func unnamed(tuple *types.Tuple) *types.Tuple {
	var variables []*types.Var
	for v := range tuple.Variables() {
		variables = append(variables, types.NewParam(v.Pos(), v.Pkg(), "", v.Type()))
	}
	return types.NewTuple(variables...)
}
