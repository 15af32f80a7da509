package faketee

import (
	"crypto/rsa"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"slices"
	"sync/atomic"
	"testing"

	"github.com/google/go-tpm/tpm2"

	"github.com/trace-attest/trace/internal/b64"
	"github.com/trace-attest/trace/internal/swtpm"
	"github.com/trace-attest/trace/internal/testkit"
	"github.com/trace-attest/trace/platform"
	"github.com/trace-attest/trace/platform/azure"
)

// Azure is a confidential VM: a real TPM emulator that a paravisor has set up,
// and a metadata service on loopback.
type Azure struct {
	*swtpm.TPM
	Log      *EventLog
	Metadata azure.Metadata
	// Requests counts what the metadata service was asked.
	Requests atomic.Int32
}

// Boot measures a boot into a TPM, and returns its log.
func Boot(t testing.TB, tpm *swtpm.TPM) *EventLog {
	log := NewTPMLog()
	for pcr, what := range map[int]string{0: "firmware", 4: "kernel", 9: "initrd"} {
		tpm.Extend(t, pcr, what)
		log.Add(pcr, what)
	}
	return log
}

// NewAzure makes a VM on amd, or on intel if amd is nil.
func NewAzure(t testing.TB, amd *AMD, intel *Intel) *Azure {
	a := &Azure{TPM: swtpm.Start(t)}
	a.Log = Boot(t, a.TPM)
	claims := fmt.Appendf(nil, `{"keys":[{"kid":"HCLAkPub","kty":"RSA","e":"AQAB","n":%q}]}`, b64.Encode(PersistAK(t, a.TPM, 0x81000003).N.Bytes()))
	var reportData platform.ReportData
	sum := sha256.Sum256(claims)
	copy(reportData[:], sum[:])
	const tdxType, snpType, tdReportData = 4, 2, 128
	hardware, kind := make([]byte, 1184), tdxType
	if copy(hardware[tdReportData:], reportData[:]); amd != nil {
		hardware, kind = amd.Report(reportData), snpType
	}
	WriteNV(t, a.TPM, 0x01400001, slices.Concat([]byte("HCLA"), make([]byte, 28), hardware, u32(0), u32(1), u32(kind), u32(1), u32(len(claims)), claims, make([]byte, 50)))

	mux := http.NewServeMux()
	mux.HandleFunc("GET /metadata/THIM/amd/certification", func(w http.ResponseWriter, r *http.Request) {
		if r.Header.Get("Metadata") == "true" {
			fmt.Fprintf(w, `{"vcekCert":%q,"certificateChain":%q}`, amd.VCEK.PEM(), append(amd.ASK.PEM(), amd.Root.PEM()...))
		}
	})
	mux.HandleFunc("POST /acc/tdquote", func(w http.ResponseWriter, r *http.Request) {
		var request struct{ Report string }
		_ = json.NewDecoder(r.Body).Decode(&request) // a bad request gets an empty answer
		if report, _ := b64.Decode(request.Report); len(report) == 1024 {
			fmt.Fprintf(w, `{"quote":%q}`, b64.Encode(intel.Quote(platform.ReportData(report[tdReportData:]))))
		}
	})
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		a.Requests.Add(1)
		mux.ServeHTTP(w, r)
	}))
	t.Cleanup(server.Close)
	a.Metadata = azure.Metadata(server.URL)
	return a
}

// AKTemplate describes an RSA attestation key, as the clouds use.
func AKTemplate() tpm2.TPMTPublic {
	return tpm2.TPMTPublic{
		Type: tpm2.TPMAlgRSA, NameAlg: tpm2.TPMAlgSHA256,
		ObjectAttributes: tpm2.TPMAObject{FixedTPM: true, FixedParent: true, SensitiveDataOrigin: true, UserWithAuth: true, NoDA: true, Restricted: true, SignEncrypt: true},
		Parameters: tpm2.NewTPMUPublicParms(tpm2.TPMAlgRSA, &tpm2.TPMSRSAParms{KeyBits: 2048, Scheme: tpm2.TPMTRSAScheme{
			Scheme: tpm2.TPMAlgRSASSA, Details: tpm2.NewTPMUAsymScheme(tpm2.TPMAlgRSASSA, &tpm2.TPMSSigSchemeRSASSA{HashAlg: tpm2.TPMAlgSHA256}),
		}}),
	}
}

// PersistAK makes the key of AKTemplate, and keeps it at a handle.
func PersistAK(t testing.TB, tpm *swtpm.TPM, handle tpm2.TPMHandle) *rsa.PublicKey {
	device := tpm.Open(t)
	made, err := tpm2.CreatePrimary{PrimaryHandle: tpm2.TPMRHEndorsement, InPublic: tpm2.New2B(AKTemplate())}.Execute(device)
	testkit.Check(t, err)
	_, err = tpm2.EvictControl{Auth: tpm2.TPMRHOwner, ObjectHandle: tpm2.NamedHandle{Handle: made.ObjectHandle, Name: made.Name}, PersistentHandle: handle}.Execute(device)
	testkit.Check(t, err)
	_, err = tpm2.FlushContext{FlushHandle: made.ObjectHandle}.Execute(device)
	testkit.Check(t, err)
	area, err := made.OutPublic.Contents()
	testkit.Check(t, err)
	public, err := tpm2.Pub(*area)
	testkit.Check(t, err)
	return public.(*rsa.PublicKey)
}

// WriteNV defines an index that the owner may read, and fills it.
func WriteNV(t testing.TB, tpm *swtpm.TPM, index tpm2.TPMHandle, data []byte) {
	device := tpm.Open(t)
	public := tpm2.TPMSNVPublic{NVIndex: index, NameAlg: tpm2.TPMAlgSHA256, DataSize: uint16(len(data)), Attributes: tpm2.TPMANV{OwnerWrite: true, OwnerRead: true}}
	_, err := tpm2.NVDefineSpace{AuthHandle: tpm2.TPMRHOwner, PublicInfo: tpm2.New2B(public)}.Execute(device)
	testkit.Check(t, err)
	name, err := tpm2.NVName(&public)
	testkit.Check(t, err)
	write := tpm2.NVWrite{AuthHandle: tpm2.TPMRHOwner, NVIndex: tpm2.NamedHandle{Handle: index, Name: *name}}
	for chunk := range slices.Chunk(data, 512) {
		write.Data.Buffer = chunk
		_, err = write.Execute(device)
		testkit.Check(t, err)
		write.Offset += uint16(len(chunk))
	}
}
