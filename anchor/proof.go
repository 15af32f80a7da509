package anchor

import (
	"crypto/sha256"
	"math/bits"
	"path/filepath"
	"strings"

	"github.com/transparency-dev/merkle/proof"
	"github.com/transparency-dev/merkle/rfc6962"

	"github.com/trace-attest/trace/digest"
	"github.com/trace-attest/trace/internal/shape"
	"github.com/trace-attest/trace/internal/strictjson"
	"github.com/trace-attest/trace/record"
	"github.com/trace-attest/trace/result"
)

// CodeProofInvalid is the code of a proof that no log could bear out.
const CodeProofInvalid result.Code = "proof_invalid"

// A Proof leads from one leaf to the root of its batch.
type Proof struct {
	LeafIndex int64 `json:"leaf_index"`
	// AuditPath holds the siblings on the way, the leaf's own first.
	AuditPath []digest.Digest `json:"audit_path"`
}

// ProofFile returns the path of the proof that belongs beside a record's file:
// proof.json in a record's folder, and NAME.proof.json for any other NAME.json.
func ProofFile(recordFile string) string {
	dir, name := filepath.Split(recordFile)
	if name == record.JSONFile || name == record.COSEFile {
		return dir + record.ProofFile
	}
	return dir + strings.TrimSuffix(name, filepath.Ext(name)) + "." + record.ProofFile
}

// ParseProof reads the content of a proof.json.
func ParseProof(data []byte) (Proof, error) {
	var p Proof
	document, err := strictjson.ParseFile(data)
	if err == nil {
		err = shape.Open(
			shape.Required("leaf_index", shape.Int(0, shape.NoMaximum)),
			shape.Required("audit_path", shape.List(hashRule)),
		)(document)
	}
	if err != nil {
		return p, result.Refuse(CodeProofInvalid, "%w", err)
	}
	p.LeafIndex, _ = document.Get("leaf_index").Int()
	for _, hash := range document.Get("audit_path").Elements() {
		p.AuditPath = append(p.AuditPath, digest.Digest(hash.Text()))
	}
	return p, nil
}

// JSON returns the content of a proof.json.
func (p Proof) JSON() ([]byte, error) {
	document, err := strictjson.Marshal(p)
	if err != nil {
		return nil, err
	}
	return document.Indented(), nil
}

func hashRule(v strictjson.Value) error {
	if d := digest.Digest(v.Text()); !d.Valid() || len(d.Hex()) != 2*sha256.Size {
		return shape.Mismatch(v, "sha256: and 64 lower-case hex digits")
	}
	return nil
}

// root returns the root that the proof leads to in a batch of the given size.
func (p Proof) root(leaf Leaf, size uint64) (root [sha256.Size]byte, err error) {
	path := make([][]byte, len(p.AuditPath))
	for i, hash := range p.AuditPath {
		if path[i] = hash.Sum(); len(path[i]) != sha256.Size {
			return root, result.Refuse(CodeProofInvalid, "hash %d of the audit path is no SHA-256 digest", i)
		}
	}
	sum, err := proof.RootFromInclusionProof(rfc6962.DefaultHasher, uint64(p.LeafIndex), size, leaf[:], path)
	if err != nil {
		return root, result.Refuse(CodeProofInvalid, "leaf %d with a path of length %d does not fit a batch of %d", p.LeafIndex, len(path), size)
	}
	return [sha256.Size]byte(sum), nil
}

// fittingSize returns the size of some batch that the proof could be from.
//
// A proof does not name its batch, but every size that fits it leads to one
// root, so a log can be searched by root. Each one in the index stands for a
// sibling on the left. The other siblings are on the right, and belong to the
// lowest zeros.
func (p Proof) fittingSize() (uint64, error) {
	last := uint64(p.LeafIndex)
	onTheRight := len(p.AuditPath) - bits.OnesCount64(last)
	if onTheRight < 0 || len(p.AuditPath) > 62 || p.LeafIndex < 0 {
		return 0, result.Refuse(CodeProofInvalid, "leaf %d with a path of length %d fits no batch", p.LeafIndex, len(p.AuditPath))
	}
	for range onTheRight {
		last |= last + 1 // sets the lowest zero
	}
	return last + 1, nil
}
