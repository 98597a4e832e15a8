package fields

import "github.com/zeebo/xxh3"

// GroupBytes is the size of the digest that follows a value of any kind under --within.
const GroupBytes = 16

// AppendGroup appends the digest of a row's group.
func AppendGroup(value, group []byte) []byte {
	digest := xxh3.Hash128(group).Bytes()
	return append(value, digest[:]...)
}

// CutGroup undoes AppendGroup.
func CutGroup(grouped []byte) (value, digest []byte) {
	at := len(grouped) - GroupBytes
	return grouped[:at], grouped[at:]
}
