package ndn

const typeKeyword = 32

var metadata = appendElement(nil, typeKeyword, []byte("metadata"))

// Metadata is the prefix under which a producer tells the present version of an object.
func Metadata(object Name) Name { return append(object[:len(object):len(object)], metadata...) }

// Describes gives the versioned name in a metadata packet, which is named
// PREFIX/32=metadata/VERSION/SEGMENT. It is nil for any other packet.
func (d *Data) Describes() Name {
	version, _, _ := d.Name.last()
	keyword, _, _ := version.last()
	prefix, _, _ := keyword.last()
	typ, name, _, ok := element(d.Content)
	if string(keyword[len(prefix):]) != string(metadata) || !ok || typ != typeName || !Name(name).Valid() {
		return nil
	}
	return name
}
