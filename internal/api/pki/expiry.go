package pki

import "time"

// Expiry is when the credential's certificate ends.
func (c *Credential) Expiry() time.Time { return c.certificate.Leaf.NotAfter }
