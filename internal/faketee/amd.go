package faketee

import (
	"bytes"
	"crypto/elliptic"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"encoding/binary"
	"math/big"
	"time"

	"github.com/google/go-sev-guest/abi"
	"github.com/google/uuid"

	"github.com/trace-attest/trace/appraisal"
	"github.com/trace-attest/trace/internal/testkit"
	"github.com/trace-attest/trace/platform"
)

// Bits of an SEV-SNP guest's policy.
const (
	PolicySMT       = 1 << 16
	policyReserved  = 1 << 17
	PolicyMigration = 1 << 18
	PolicyDebug     = 1 << 19
)

// MilanTCB is bootloader 3, tee 0, snp 20 and microcode 200.
const MilanTCB = 200<<56 | 20<<48 | 3

// AMD is a Milan processor with one guest. Tests change its fields.
type AMD struct {
	Root, ASK, VCEK Identity

	Policy                 uint64
	VMPL                   uint32
	ReportedTCB, LaunchTCB uint64
	Measurement, ChipID    []byte
	// NoCertificates makes a host that appends none to a report.
	NoCertificates bool
}

// NewAMD makes a processor that passes every check under Trust.
func NewAMD(t testkit.T) *AMD {
	a := &AMD{Root: NewRoot(t, "Test ARK"), Policy: PolicySMT, ReportedTCB: MilanTCB, LaunchTCB: MilanTCB}
	a.Measurement, a.ChipID = bytes.Repeat([]byte{0xa1}, 48), bytes.Repeat([]byte{0xc1}, 64)
	a.ASK = a.Root.NewCA("Test ASK")
	amd := func(arcs ...int) asn1.ObjectIdentifier { return append([]int{1, 3, 6, 1, 4, 1, 3704, 1}, arcs...) }
	a.VCEK = a.ASK.NewLeaf(elliptic.P384(), x509.Certificate{Subject: pkix.Name{CommonName: "SEV-VCEK"}, ExtraExtensions: []pkix.Extension{
		{Id: amd(2), Value: der(t, "Milan-B0")}, {Id: amd(4), Value: a.ChipID},
		{Id: amd(3, 1), Value: der(t, 3)}, {Id: amd(3, 2), Value: der(t, 0)}, {Id: amd(3, 3), Value: der(t, 20)}, {Id: amd(3, 8), Value: der(t, 200)},
	}})
	return a
}

func der(t testkit.T, value any) []byte {
	encoded, err := asn1.Marshal(value)
	testkit.Check(t, err)
	return encoded
}

// Trust believes this processor's root, and holds a current CRL.
func (a *AMD) Trust() (trust appraisal.Trust) {
	trust.Hardware.SEVSNP.Roots = []*x509.Certificate{a.Root.Certificate}
	trust.Hardware.SEVSNP.MinimumTCB = platform.Floors{"Milan": {"snp": 20}}
	trust.Hardware.Collateral.Add(a.Root.CRL(time.Now().Add(-time.Minute)))
	return trust
}

// Report returns a signed report of version 3.
func (a *AMD) Report(reportData platform.ReportData) []byte {
	report, le := make([]byte, abi.ReportSize), binary.LittleEndian
	le.PutUint32(report, 3)
	le.PutUint64(report[0x08:], a.Policy|policyReserved)
	le.PutUint32(report[0x30:], a.VMPL)
	le.PutUint32(report[0x34:], abi.SignEcdsaP384Sha384)
	for _, at := range []int{0x38, 0x180, 0x1e0} { // current, reported and committed
		le.PutUint64(report[at:], a.ReportedTCB)
	}
	le.PutUint64(report[0x1f0:], a.LaunchTCB)
	copy(report[0x50:], reportData[:])
	copy(report[0x90:], a.Measurement)
	copy(report[0x188:], []byte{0x19, 1, 1})
	copy(report[0x1a0:], a.ChipID)
	copy(report[0x1e8:], []byte{20, 55, 1})
	signature := a.VCEK.sign(abi.SignedComponent(report))
	testkit.Check(a.VCEK.t, abi.SetSignature(new(big.Int).SetBytes(signature[:48]), new(big.Int).SetBytes(signature[48:]), report))
	return report
}

// Table returns the certificates as a host passes them on, root and all.
func (a *AMD) Table() []byte {
	if a.NoCertificates {
		return make([]byte, 4096)
	}
	table := abi.CertTable{Entries: []abi.CertTableEntry{
		{GUID: uuid.MustParse(abi.VcekGUID), RawCert: a.VCEK.Raw},
		{GUID: uuid.MustParse(abi.AskGUID), RawCert: a.ASK.Raw},
		{GUID: uuid.MustParse(abi.ArkGUID), RawCert: a.Root.Raw},
	}}
	return table.Marshal()
}

// Device is a platform.Device.
func (a *AMD) Device(reportData platform.ReportData) ([]byte, error) {
	return append(a.Report(reportData), a.Table()...), nil
}
