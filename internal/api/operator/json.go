package operator

import (
	"encoding/json"
	"fmt"
	"math"

	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"
)

// JSON writes a message with its .proto field names, every field present and
// every integer a number. protojson would quote 64-bit integers, which scripts
// would then have to convert.
func JSON(message proto.Message) []byte { return appendMessage(nil, message.ProtoReflect()) }

func appendMessage(b []byte, message protoreflect.Message) []byte {
	b = append(b, '{')
	fields := message.Descriptor().Fields()
	for i := range fields.Len() {
		field := fields.Get(i)
		b = fmt.Appendf(comma(b, i), "%q:", field.Name())
		if !field.IsList() {
			b = appendValue(b, field, message.Get(field))
			continue
		}
		b = append(b, '[')
		list := message.Get(field).List()
		for j := range list.Len() {
			b = appendValue(comma(b, j), field, list.Get(j))
		}
		b = append(b, ']')
	}
	return append(b, '}')
}

func appendValue(b []byte, field protoreflect.FieldDescriptor, value protoreflect.Value) []byte {
	if field.Kind() == protoreflect.MessageKind {
		if !value.Message().IsValid() {
			return append(b, "null"...)
		}
		return appendMessage(b, value.Message())
	}
	if field.Kind() == protoreflect.DoubleKind && (math.IsNaN(value.Float()) || math.IsInf(value.Float(), 0)) {
		return append(b, "null"...)
	}
	text, _ := json.Marshal(value.Interface()) // a finite number, a string or a boolean
	return append(b, text...)
}

func comma(b []byte, index int) []byte {
	if index > 0 {
		return append(b, ',')
	}
	return b
}
