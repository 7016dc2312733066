package document

import (
	"encoding"
	"errors"
	"fmt"
	"math"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/ndncache/ndncache/internal/base/textio"
	"github.com/ndncache/ndncache/internal/base/words"
)

// DecodeYAML reads a YAML or JSON file into a struct. Fields are named by their
// yaml tags, in any letter case, and keep their values where the file gives
// none. It fills structs, slices, pointers, maps with string keys, strings,
// booleans, numbers, time.Duration and encoding.TextUnmarshaler. An unknown or
// repeated key or a bad value is refused as "FILE:LINE: key: cause: remedy".
func DecodeYAML[T any](path string, into *T) (*Document, error) {
	text, err := textio.ReadFile(path)
	if err != nil {
		return nil, err
	}
	return ParseYAML(path, text, into)
}

// aliasAllowance is how many values a file may have beyond one for each of its bytes.
// Only aliases can take it there, and nested ones would take all memory.
const aliasAllowance = 100_000

// ParseYAML is DecodeYAML for text that ReadFile has already returned.
func ParseYAML[T any](path string, text []byte, into *T) (*Document, error) {
	root, err := parse(path, text)
	if err != nil {
		return nil, err
	}
	d := decoder{structs: map[reflect.Type][]field{}, allowance: len(text) + aliasAllowance}
	if p := d.value(root, reflect.ValueOf(into).Elem()); p != nil {
		return nil, located(path, p.line, strings.TrimPrefix(p.key, "."), p.err)
	}
	return &Document{path: path, root: root}, nil
}

const maxDepth = 32

type decoder struct {
	structs   map[reflect.Type][]field
	depth     int
	allowance int // values still to be read; only nested aliases can use it up
}

type field struct {
	name  string
	index []int
}

// problem is a fault in a document. Its key grows as the decoder unwinds.
type problem struct {
	line int
	key  string
	err  error
}

func problemf(at node, format string, args ...any) *problem {
	return &problem{line: at.line, err: fmt.Errorf(format, args...)}
}

func (p *problem) under(key string) *problem {
	if quoted := words.Quote(key); quoted != `"`+key+`"` || key == "" {
		key = quoted
	}
	p.key = "." + key + p.key
	return p
}

func (d *decoder) value(n node, into reflect.Value) *problem {
	d.allowance--
	if d.allowance < 0 {
		return problemf(n, "aliases expand to over 100,000 values: write them out")
	}
	if n.kind == null {
		return nil
	}
	if into.Kind() == reflect.Pointer {
		if into.IsNil() {
			into.Set(reflect.New(into.Type().Elem()))
		}
		return d.value(n, into.Elem())
	}
	want, read := scalar, d.scalar
	if _, custom := into.Addr().Interface().(encoding.TextUnmarshaler); !custom {
		switch into.Kind() {
		case reflect.Struct:
			want, read = mapping, d.structure
		case reflect.Map:
			want, read = mapping, d.dictionary
		case reflect.Slice:
			want, read = list, d.slice
		}
	}
	if n.kind != want {
		found := [...]string{scalar: words.Quote(n.text), list: "a list", mapping: "keys and values"}[n.kind]
		remedy := [...]string{scalar: "one value", list: "a list, as [a, b] or lines that start with -", mapping: `lines of "key: value"`}[want]
		return problemf(n, "found %s: write %s", found, remedy)
	}
	if d.depth == maxDepth {
		return problemf(n, "values are nested over the limit of %d deep: look for an alias inside its own anchor", maxDepth)
	}
	d.depth++
	defer func() { d.depth-- }()
	return read(n, into)
}

func (d *decoder) slice(n node, into reflect.Value) *problem {
	into.Set(reflect.MakeSlice(into.Type(), 0, 0))
	for _, element := range n.children() {
		i := into.Len()
		into.Grow(1)
		into.SetLen(i + 1)
		p := d.value(element, into.Index(i))
		if element.kind == null {
			p = problemf(element, "the entry is empty: fill it in or remove it")
		}
		if p != nil {
			p.key = fmt.Sprintf("[%d]%s", i, p.key)
			return p
		}
	}
	return nil
}

func (d *decoder) structure(n node, into reflect.Value) *problem {
	fields, known := d.structs[into.Type()]
	if !known {
		fields = fieldsOf(into.Type(), nil)
		d.structs[into.Type()] = fields
	}
	var room [16]int
	seenAt := slices.Grow(room[:0], len(fields))[:len(fields)]
	for key, value := range n.children() {
		i := slices.IndexFunc(fields, func(f field) bool { return strings.EqualFold(f.name, key.text) })
		if i < 0 {
			names := make([]string, len(fields))
			for j, f := range fields {
				names[j] = f.name
			}
			return problemf(key, "unknown key: %s", words.Suggest(key.text, names)).under(key.text)
		}
		if seenAt[i] != 0 {
			return repeated(key, seenAt[i])
		}
		seenAt[i] = key.line
		if p := d.value(value, into.FieldByIndex(fields[i].index)); p != nil {
			return p.under(fields[i].name)
		}
	}
	return nil
}

func (d *decoder) dictionary(n node, into reflect.Value) *problem {
	into.Set(reflect.MakeMap(into.Type()))
	seenAt := map[string]int{}
	for key, value := range n.children() {
		if line, seen := seenAt[key.text]; seen {
			return repeated(key, line)
		}
		seenAt[key.text] = key.line
		name, element := reflect.New(into.Type().Key()).Elem(), reflect.New(into.Type().Elem()).Elem()
		if p := d.value(key, name); p != nil {
			return p
		}
		if p := d.value(value, element); p != nil {
			return p.under(key.text)
		}
		into.SetMapIndex(name, element)
	}
	return nil
}

func repeated(key node, first int) *problem {
	return problemf(key, "the key is already on line %d: keep one", first).under(key.text)
}

func fieldsOf(t reflect.Type, parent []int) (fields []field) {
	for i := range t.NumField() {
		f, index := t.Field(i), append(slices.Clone(parent), i)
		name, options, _ := strings.Cut(f.Tag.Get("yaml"), ",")
		switch {
		case strings.Contains(options, "inline") && f.Type.Kind() == reflect.Struct:
			fields = append(fields, fieldsOf(f.Type, index)...)
		case !f.IsExported() || name == "-":
		case name == "":
			fields = append(fields, field{strings.ToLower(f.Name), index})
		default:
			fields = append(fields, field{name, index})
		}
	}
	return fields
}

func (*decoder) scalar(n node, into reflect.Value) *problem {
	if err := setScalar(n.text, into); err != nil {
		return &problem{line: n.line, err: err}
	}
	return nil
}

func setScalar(text string, into reflect.Value) error {
	trimmed := strings.TrimSpace(text)
	switch target := into.Addr().Interface().(type) {
	case encoding.TextUnmarshaler:
		return target.UnmarshalText([]byte(text))
	case *time.Duration:
		duration, err := time.ParseDuration(strings.ToLower(strings.ReplaceAll(trimmed, " ", "")))
		if err != nil {
			return fmt.Errorf("%s is not a length of time: write a number and a unit, such as 250ms, 30s or 5m", words.Quote(text))
		}
		*target = duration
		return nil
	}
	switch {
	case into.Kind() == reflect.String:
		into.SetString(text)
	case into.Kind() == reflect.Bool:
		i := slices.Index([]string{"false", "true", "no", "yes", "off", "on"}, strings.ToLower(trimmed))
		if i < 0 {
			return fmt.Errorf("%s is neither true nor false: write one of them", words.Quote(text))
		}
		into.SetBool(i%2 == 1)
	case into.CanFloat():
		value, err := strconv.ParseFloat(trimmed, into.Type().Bits())
		if err != nil || math.IsNaN(value) || math.IsInf(value, 0) {
			return fmt.Errorf("%s is not a number: write one such as 12 or 0.5, with no unit", words.Quote(text))
		}
		into.SetFloat(value)
	case into.CanInt():
		value, err := strconv.ParseInt(wholePart(trimmed), 10, into.Type().Bits())
		if err != nil {
			return notWhole(text, err, fmt.Sprint(int64(math.MaxInt64)>>(64-into.Type().Bits())))
		}
		into.SetInt(value)
	case into.CanUint():
		value, err := strconv.ParseUint(wholePart(trimmed), 10, into.Type().Bits())
		if err != nil {
			return notWhole(text, strconv.ErrRange, fmt.Sprint(uint64(math.MaxUint64)>>(64-into.Type().Bits())))
		}
		into.SetUint(value)
	default:
		return errors.New("this key cannot be set from a file: remove it")
	}
	return nil
}

// wholePart drops the ".0" that programs with one type of number write.
func wholePart(text string) string { return strings.TrimSuffix(text, ".0") }

func notWhole(text string, err error, largest string) error {
	if errors.Is(err, strconv.ErrRange) {
		return fmt.Errorf("%s is not allowed: write a whole number from 0 to %s", words.Quote(text), largest)
	}
	return fmt.Errorf("%s is not a whole number: write one such as 12, with no unit", words.Quote(text))
}
