// Package traffic puts synthetic load on a deployed network, through a
// forwarder's Unix socket. The items under a prefix are PREFIX/0, PREFIX/1 and so
// on, one packet each. Their bytes follow from name and length alone, so a
// consumer checks them without being told anything by the producer.
package traffic

import (
	"context"
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"time"

	"github.com/ndncache/ndncache/internal/ndn"
	"github.com/ndncache/ndncache/internal/ndn/endpoint"
	"github.com/ndncache/ndncache/internal/ndn/mgmt"
)

// The limits of a run.
const (
	MaxSize     = 8192 // bytes of content, which leaves a packet room for maxPrefix
	MaxDuration = 24 * time.Hour
	maxPrefix   = 200 // bytes; ndnd cannot register much longer ones
)

// ParsePrefixes reads the prefixes of a run.
func ParsePrefixes(uris []string) (prefixes []ndn.Name, err error) {
	for _, uri := range uris {
		prefix, err := ndn.ParseName(uri)
		switch {
		case err != nil:
			return nil, err
		case len(prefix) == 0 || prefix.Scoped():
			return nil, fmt.Errorf("%s is not a prefix for items: give one such as /video/studio", prefix)
		case len(prefix) > maxPrefix:
			return nil, fmt.Errorf("a prefix has at most %d bytes, and one has %d: shorten it", maxPrefix, len(prefix))
		}
		prefixes = append(prefixes, prefix)
	}
	return prefixes, nil
}

func checkDuration(d time.Duration) error {
	if d <= 0 || d > MaxDuration {
		return fmt.Errorf("a run of %v is out of range: give more than 0s and at most 24h", d)
	}
	return nil
}

func itemName(prefix ndn.Name, item int) ndn.Name {
	const generic = 8
	number := strconv.Itoa(item)
	return slices.Concat(prefix, ndn.Name{generic, byte(len(number))}, ndn.Name(number))
}

// isItem reports whether name is a number under prefix.
func isItem(name, prefix ndn.Name) bool {
	if !name.HasPrefix(prefix) || len(name) < len(prefix)+2 {
		return false
	}
	item, err := strconv.Atoi(string(name[len(prefix)+2:]))
	return err == nil && item >= 0 && slices.Equal(name, itemName(prefix, item))
}

func content(name ndn.Name, size int) []byte {
	bytes := make([]byte, size)
	_, _ = rand.NewChaCha8(sha256.Sum256(binary.BigEndian.AppendUint32(slices.Clone(name), uint32(size)))).Read(bytes) // never fails
	return bytes
}

// Serve answers for the items under the prefixes, each with size bytes of
// content, until d has passed or ctx ends. It calls ready once the prefixes are
// registered, and returns the number of answers.
func Serve(ctx context.Context, forwarder *mgmt.Forwarder, prefixes []ndn.Name, size int64, d time.Duration, ready func()) (answered int64, err error) {
	if size < 1 || size > MaxSize {
		return 0, fmt.Errorf("an item of %d bytes is out of range: give from 1 to %d", size, MaxSize)
	}
	if err := checkDuration(d); err != nil {
		return 0, err
	}
	if err := reach(forwarder.Socket); err != nil {
		return 0, err
	}
	stop, err := endpoint.Produce(forwarder, prefixes, func(interest *ndn.Interest) []byte {
		if !slices.ContainsFunc(prefixes, func(prefix ndn.Name) bool { return isItem(interest.Name, prefix) }) {
			return nil
		}
		answered++
		return (&ndn.Data{Name: interest.Name, Content: content(interest.Name, int(size))}).Encode()
	})
	if err != nil {
		return 0, err
	}
	ready()
	select {
	case <-ctx.Done():
	case <-time.After(d):
	}
	stop()
	return answered, nil
}

func reach(socket string) error {
	client, err := (&mgmt.Forwarder{Socket: socket}).Dial()
	if err != nil {
		return fmt.Errorf("no forwarder answers (%w): start it, or give its socket with --socket", err)
	}
	client.Close()
	return nil
}
