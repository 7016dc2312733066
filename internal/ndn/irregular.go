package ndn

// Forwarders pass on packets that break the format, such as unsigned Data or an
// Interest with a repeated field. These readers find enough in them to do the same.

// ReadInterest is ParseInterest, but takes any Interest that has a name and a nonce.
// One that ParseInterest refuses is Irregular, and each field is its first readable one.
func ReadInterest(packet []byte) (Interest, error) {
	interest, err := ParseInterest(packet)
	if err == nil {
		return interest, nil
	}
	name, fields, ok := skim(packet, typeInterest)
	if !ok {
		return Interest{}, ErrMalformed
	}
	interest = Interest{Name: name, Lifetime: defaultLifetime, Irregular: true}
	if parent, typ, value := name.last(); typ == typeImplicitDigest {
		interest.Name, interest.Digest = parent, value
	}
	for typ, value, rest, ok := element(fields); ok; typ, value, rest, ok = element(rest) {
		switch {
		case typ == typeCanBePrefix:
			interest.CanBePrefix = true
		case typ == typeMustBeFresh:
			interest.MustBeFresh = true
		case typ == typeForwardingHint && interest.Hint == nil:
			interest.Hint = value
		case typ == typeNonce && interest.Nonce == nil && len(value) == NonceSize:
			interest.Nonce = value
		case typ == typeHopLimit && interest.HopLimit == nil && len(value) == 1:
			interest.HopLimit = value
		case typ == typeLifetime:
			lifetime, _ := milliseconds(value) // the forwarder's reading is not known, so the longer stands
			interest.Lifetime = max(interest.Lifetime, lifetime)
		}
	}
	if interest.Nonce == nil {
		return Interest{}, ErrMalformed
	}
	return interest, nil
}

// ReadData is ParseData, but takes any Data that has a name. One that ParseData
// refuses is Irregular, and has only its name set.
func ReadData(packet []byte) (Data, error) {
	data, err := ParseData(packet)
	if err == nil {
		return data, nil
	}
	name, _, ok := skim(packet, typeData)
	if !ok {
		return Data{}, ErrMalformed
	}
	return Data{Name: name, Irregular: true}, nil
}

// skim finds a packet's name, wherever it stands, and returns all its fields too.
func skim(packet []byte, want uint64) (name Name, fields []byte, ok bool) {
	typ, fields, trailing, ok := element(packet)
	if !ok || typ != want || len(trailing) > 0 || len(packet) > MaxPacket {
		return nil, nil, false
	}
	for typ, value, rest, ok := element(fields); ok; typ, value, rest, ok = element(rest) {
		if typ == typeName {
			return value, fields, wellFormed(value)
		}
	}
	return nil, nil, false
}
