package tpm_test

import (
	"crypto"
	"crypto/sha256"
	"crypto/x509"
	"errors"
	"slices"
	"sync"
	"testing"
	"time"

	pb "github.com/google/go-tpm-tools/proto/tpm"
	"github.com/google/go-tpm-tools/quote"
	"github.com/google/go-tpm/tpm2"

	"github.com/trace-attest/trace/appraisal"
	"github.com/trace-attest/trace/internal/faketee"
	"github.com/trace-attest/trace/internal/swtpm"
	"github.com/trace-attest/trace/internal/testkit"
	"github.com/trace-attest/trace/keys"
	"github.com/trace-attest/trace/platform"
	"github.com/trace-attest/trace/platform/tpm"
	"github.com/trace-attest/trace/record"
	"github.com/trace-attest/trace/result"
)

func open(t testing.TB, machine *swtpm.TPM, log []byte) *tpm.Attester {
	attester, err := tpm.NewAttester(machine.Open(t), log)
	testkit.Check(t, err)
	t.Cleanup(func() { testkit.Check(t, attester.Close()) })
	return attester
}

func issue(t testing.TB, machine *swtpm.TPM, log []byte) *faketee.Run {
	return faketee.Issue(t, open(t, machine, log), record.V01)
}

func akOf(t testing.TB, run *faketee.Run) crypto.PublicKey {
	ak, err := x509.ParsePKIXPublicKey(run.Evidence.TPM.AK)
	testkit.Check(t, err)
	return ak
}

func trustingAK(t testing.TB, run *faketee.Run) (trust appraisal.Trust) {
	trust.Hardware.TPM.AKs = []crypto.PublicKey{akOf(t, run)}
	return trust
}

func TestPinnedMachine(t *testing.T) {
	machine := swtpm.Start(t)
	log := faketee.Boot(t, machine)
	first := issue(t, machine, log.Bytes())
	unknown := first.Verify(appraisal.Trust{})
	if faketee.WantFinding(t, unknown, appraisal.CheckEvidence, result.Warn, platform.CodeAKUntrusted); unknown.Level != 0 {
		t.Errorf("an unknown AK reached level %d", unknown.Level)
	}

	pinned, next := first.Pin(appraisal.Trust{}), issue(t, machine, log.Bytes())
	if faketee.WantProven(t, next.Verify(pinned)); len(pinned.Keys) != 0 || next.Signer.Public() == first.Signer.Public() {
		t.Error("the key is pinned, or is not new")
	}
	machine.Extend(t, 10, "a file that IMA saw")
	faketee.WantProven(t, issue(t, machine, nil).Verify(pinned))

	twin := swtpm.Start(t)
	faketee.Boot(t, twin)
	testkit.WantCheck(t, issue(t, twin, nil).Verify(pinned), appraisal.CheckMeasurement, result.Fail, "measurement_unproven")

	log.Add(9, "another initrd")
	next.Evidence.EventLog = log.Bytes()
	testkit.WantCheck(t, next.Verify(pinned), appraisal.CheckMeasurement, result.Fail, platform.CodeEventLogMismatch)
	machine.Extend(t, 9, "another initrd")
	changed := issue(t, machine, log.Bytes()).Verify(pinned).Check(appraisal.CheckMeasurement)
	testkit.WantError(t, errors.New(changed.Detail), "pcr9 is sha256:")
	if loaded := machine.Loaded(t); loaded != 0 {
		t.Errorf("%d handles leaked", loaded)
	}
}

func TestGoTPMToolsAcceptsOurQuotes(t *testing.T) {
	run := issue(t, swtpm.Start(t), nil)
	pcrs := &pb.PCRs{Hash: pb.HashAlgo_SHA256, Pcrs: map[uint32][]byte{}}
	for pcr, value := range run.Evidence.TPM.PCRs {
		pcrs.Pcrs[uint32(pcr)] = value.Sum()
	}
	binding := run.Claims.Binding().ReportData()
	extraData := sha256.Sum256(binding[:])
	testkit.Check(t, quote.Verify(&pb.Quote{Quote: run.Evidence.TPM.Quote, RawSig: run.Evidence.TPM.Signature, Pcrs: pcrs}, akOf(t, run), extraData[:]))
}

func TestKeys(t *testing.T) {
	attester := open(t, swtpm.Start(t), nil)
	_, err := attester.NewKey(keys.EdDSA)
	testkit.WantError(t, err, "use ES256 or ES384")
	signer, err := attester.NewKey(keys.ES384)
	testkit.Check(t, err)
	signature, err := signer.Sign([]byte("message"))
	testkit.Check(t, errors.Join(err, signer.Public().Verify([]byte("message"), signature), attester.Close()))
	_, err = signer.Sign([]byte("message"))
	testkit.WantError(t, err, "closed")
}

func TestAgentsShareATPM(t *testing.T) {
	machine := swtpm.Start(t)
	runs := []*faketee.Run{issue(t, machine, nil), issue(t, machine, nil), issue(t, machine, nil)}
	trust := runs[0].Pin(appraisal.Trust{})
	trust.Nonce = "a challenge"
	verifier := faketee.Verifier(t, trust, time.Now())
	var group sync.WaitGroup
	for _, run := range slices.Concat(runs, runs) {
		group.Go(func() {
			answer, err := run.Agent.Challenge(t.Context(), trust.Nonce)
			if err != nil {
				t.Error(err)
				return
			}
			faketee.WantProven(t, verifier.Verify(appraisal.Input{Record: answer.Record, Evidence: answer.Evidence}).Result)
		})
	}
	if group.Wait(); machine.Loaded(t) != 0 {
		t.Error("a handle leaked")
	}
}

func TestEKCertificateVouchesForNoAK(t *testing.T) {
	run := issue(t, swtpm.StartManufactured(t), nil)
	ek, err := x509.ParseCertificate(run.Evidence.TPM.EKCertificate)
	testkit.Check(t, err)
	var trust appraisal.Trust
	trust.Hardware.TPM.Roots, run.Evidence.Collateral = []*x509.Certificate{ek}, [][]byte{ek.Raw}
	faketee.WantFinding(t, run.Verify(trust), appraisal.CheckEvidence, result.Warn, platform.CodeAKUntrusted)
}

func TestCertifiedAK(t *testing.T) {
	machine, root := swtpm.Start(t), faketee.NewRoot(t, "Test TPM CA")
	ak := faketee.PersistAK(t, machine, 0x81000009)
	certificate := root.Certify(ak, x509.Certificate{KeyUsage: x509.KeyUsageDigitalSignature})
	faketee.WriteNV(t, machine, 0x01c10000, append(slices.Clone(certificate.Raw), 0xff, 0xff))
	faketee.WriteNV(t, machine, 0x01c10001, tpm2.Marshal(faketee.AKTemplate()))
	trusting := func(run *faketee.Run, files ...[]byte) (trust appraisal.Trust) {
		trust.Hardware.TPM.Roots, trust.Hardware.Collateral = []*x509.Certificate{root.Certificate}, faketee.CollateralOf(files...)
		testkit.Check(t, trust.Hardware.AddMeasurement(string(run.Claims.Runtime.Measurement)))
		return trust
	}
	if blank := issue(t, machine, nil); blank.Verify(trusting(blank)).Verdict != result.Unproven {
		t.Error("blank PCRs name a workload")
	}
	faketee.Boot(t, machine)
	run, now := issue(t, machine, nil), time.Now().Add(-time.Minute)
	faketee.WantProven(t, run.Verify(trusting(run)))
	faketee.WantProven(t, run.Verify(trusting(run, root.CRL(now))))
	faketee.WantFinding(t, run.Verify(trusting(run, root.CRL(now, certificate))), platform.CheckTCB, result.Fail, platform.CodeCertificateRevoked)
	strict := trusting(run)
	strict.Hardware.RequireCollateral = true
	faketee.WantFinding(t, run.Verify(strict), platform.CheckTCB, result.Fail, platform.CodeCollateralMissing)

	run.Evidence.Collateral = append(run.Evidence.Collateral, root.Raw)
	faketee.WantFinding(t, run.Verify(appraisal.Trust{}), appraisal.CheckEvidence, result.Warn, platform.CodeAKUntrusted)
	run.Evidence.Collateral = [][]byte{root.Certify(ak, x509.Certificate{KeyUsage: x509.KeyUsageKeyEncipherment}).Raw}
	testkit.WantCheck(t, run.Verify(trusting(run)), appraisal.CheckEvidence, result.Warn, platform.CodeAKUntrusted)
}

func TestEachChangeToTheEvidence(t *testing.T) {
	machine := swtpm.Start(t)
	type changed = *platform.TPMQuote
	other, stranger := issue(t, machine, nil).Evidence.TPM, issue(t, swtpm.Start(t), nil).Evidence.TPM
	const evidence, binding = appraisal.CheckEvidence, appraisal.CheckKeyBinding
	for name, c := range map[string]struct {
		change  func(changed)
		check   string
		outcome result.Outcome
		code    result.Code
	}{
		"a PCR":                   {func(q changed) { q.PCRs[4] = q.PCRs[4][:70] + "1" }, evidence, result.Fail, platform.CodeSignatureInvalid},
		"a PCR that is unquoted":  {func(q changed) { q.PCRs[16] = q.PCRs[4] }, evidence, result.Fail, platform.CodeMalformed},
		"a stranger's quote":      {func(q changed) { q.Quote, q.Signature = stranger.Quote, stranger.Signature }, evidence, result.Fail, platform.CodeSignatureInvalid},
		"a certification, quoted": {func(q changed) { q.Quote, q.Signature = q.Key.Certification, q.Key.Signature }, evidence, result.Fail, platform.CodeMalformed},
		"padding":                 {func(q changed) { q.Signature = append(q.Signature, 0) }, evidence, result.Fail, platform.CodeSignatureInvalid},
		"an uncertified key":      {func(q changed) { q.Key.Public = other.Key.Public }, evidence, result.Fail, platform.CodeSignatureInvalid},
		"another TPM's key":       {func(q changed) { q.Key = stranger.Key }, evidence, result.Fail, platform.CodeSignatureInvalid},
		"another run's quote":     {func(q changed) { *q = *other }, evidence, result.Fail, "evidence_conflict"},
		"another run's key":       {func(q changed) { q.Key = other.Key }, binding, result.Warn, "key_not_in_tpm"},
		"no key":                  {func(q changed) { q.Key = nil }, binding, result.Warn, "key_not_in_tpm"},
		"no AK, and no PCRs":      {func(q changed) { q.AK, q.PCRs = nil, nil }, binding, result.Pass, result.OK},
	} {
		t.Run(name, func(t *testing.T) {
			run := issue(t, machine, nil)
			trust := trustingAK(t, run)
			c.change(run.Evidence.TPM)
			faketee.WantFinding(t, run.Verify(trust), c.check, c.outcome, c.code)
		})
	}
}

func TestDamagedParts(t *testing.T) {
	run := issue(t, swtpm.Start(t), nil)
	v, q := tpm.NewVerifier(trustingAK(t, run).Hardware.TPM, platform.Rules{}), run.Evidence.TPM
	for _, part := range []*[]byte{&q.Quote, &q.Signature, &q.Key.Public, &q.Key.Certification, &q.Key.Signature} {
		whole := *part
		faketee.WantEachByteChecked(t, whole, 1, func(data []byte) (*platform.Findings, error) {
			*part = data
			return v.Verify(run.Evidence, run.At)
		})
		*part = whole
	}
}

// The AK is asked directly, as a program on the machine could ask it.
func TestWhatElseAnAKSigns(t *testing.T) {
	machine := swtpm.Start(t)
	const handle tpm2.TPMHandle = 0x81000009
	ak, device := faketee.PersistAK(t, machine, handle), machine.Open(t)
	described, err := tpm2.ReadPublic{ObjectHandle: handle}.Execute(device)
	testkit.Check(t, err)
	signer, v := tpm2.NamedHandle{Handle: handle, Name: described.Name}, tpm.NewVerifier(tpm.Trust{AKs: []crypto.PublicKey{ak}}, platform.Rules{})
	quoteOf := func(bank tpm2.TPMAlgID, mask ...byte) *platform.Evidence {
		answer, err := tpm2.Quote{SignHandle: signer, PCRSelect: tpm2.TPMLPCRSelection{PCRSelections: []tpm2.TPMSPCRSelection{{Hash: bank, PCRSelect: mask}}}}.Execute(device)
		testkit.Check(t, err)
		return &platform.Evidence{TPM: &platform.TPMQuote{Quote: answer.Quoted.Bytes(), Signature: tpm2.Marshal(answer.Signature)}}
	}
	for _, useless := range []*platform.Evidence{quoteOf(tpm2.TPMAlgSHA1, 0xff, 0, 0), quoteOf(tpm2.TPMAlgSHA256, 0, 0, 0)} {
		_, err = v.Verify(useless, time.Now())
		testkit.WantCode(t, err, platform.CodeMalformed)
	}

	// A key that may be duplicated out of the TPM, beside a quote of spare PCRs.
	loose := faketee.AKTemplate()
	loose.ObjectAttributes = tpm2.TPMAObject{SensitiveDataOrigin: true, UserWithAuth: true, SignEncrypt: true}
	made, err := tpm2.CreatePrimary{PrimaryHandle: tpm2.TPMRHNull, InPublic: tpm2.New2B(loose)}.Execute(device)
	testkit.Check(t, err)
	answer, err := tpm2.Certify{ObjectHandle: tpm2.NamedHandle{Handle: made.ObjectHandle, Name: made.Name}, SignHandle: signer}.Execute(device)
	testkit.Check(t, err)
	evidence := quoteOf(tpm2.TPMAlgSHA256, 0, 0xff, 0)
	evidence.TPM.Key = &platform.CertifiedKey{Public: made.OutPublic.Bytes(), Certification: answer.CertifyInfo.Bytes(), Signature: tpm2.Marshal(answer.Signature)}
	found, err := v.Verify(evidence, time.Now())
	testkit.Check(t, err)
	if !found.ResidentKey.IsZero() || slices.ContainsFunc(found.Workload, func(set []string) bool { return set[0] == platform.Measurement }) {
		t.Errorf("got %+v", found)
	}
}

func FuzzVerify(f *testing.F) {
	sample, trust, _ := faketee.Stored(f, platform.KindTPM)
	v, q := tpm.NewVerifier(trust.TPM, trust.Rules), sample.TPM
	f.Add(q.Quote, q.Signature, q.Key.Public, sample.EventLog)
	f.Fuzz(func(t *testing.T, statement, signature, public, log []byte) {
		key := &platform.CertifiedKey{Public: public, Certification: q.Key.Certification, Signature: q.Key.Signature}
		_, err := v.Verify(&platform.Evidence{EventLog: log, TPM: &platform.TPMQuote{Quote: statement, Signature: signature, PCRs: q.PCRs, Key: key}}, time.Now())
		if err == nil && (!slices.Equal(statement, q.Quote) || !slices.Equal(public, q.Key.Public)) {
			t.Error("a changed quote or key verifies")
		}
	})
}
