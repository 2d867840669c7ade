package rules

import (
	"crypto/sha256"
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"os"
	"path/filepath"

	"pagegate/internal/request/policy"
)

// pemFile is a file that a setting names, and what it held.
type pemFile struct {
	setting
	data []byte
}

// pem reads the file and notes it, so that a change to it reloads the rules.
func (s setting) pem() pemFile {
	path := s.string()
	if path == "" {
		return pemFile{setting: s}
	}
	if !filepath.IsAbs(path) {
		path = filepath.Join(s.dir, path)
	}
	settings := &s.rules.settings
	data, err := os.ReadFile(path)
	if err != nil {
		s.errorf("%v", err)
	}
	settings.Files, settings.Digest = append(settings.Files, path), policy.AddToDigest(settings.Digest, data)
	return pemFile{s, data}
}

func keyPair(parent setting, cert, key pemFile) *tls.Certificate {
	if !cert.isSet() || !key.isSet() {
		parent.errorf("it needs both cert and key")
		return nil
	}
	pair, err := tls.X509KeyPair(cert.data, key.data)
	if err != nil && cert.data != nil && key.data != nil {
		cert.errorf("cert and key are not a pair in PEM: %v", err)
	}
	return &pair
}

func (l *loader) readListenerTLS(s setting) {
	var cert, key pemFile
	s.read(table{
		"cert": func(v setting) { cert = v.pem() },
		"key":  func(v setting) { key = v.pem() },
	})
	l.rules.settings.Certificate = keyPair(s, cert, key)
}

// clientTLS also returns a fingerprint of all that went into the configuration.
func (s setting) clientTLS() (*tls.Config, string) {
	config := &tls.Config{MinVersion: tls.VersionTLS12}
	var ca, cert, key pemFile
	s.read(table{
		"ca":          func(v setting) { ca = v.pem() },
		"cert":        func(v setting) { cert = v.pem() },
		"key":         func(v setting) { key = v.pem() },
		"server-name": func(v setting) { config.ServerName = v.string() },
	})
	if ca.data != nil {
		if config.RootCAs = x509.NewCertPool(); !config.RootCAs.AppendCertsFromPEM(ca.data) {
			ca.errorf("the file holds no certificate in PEM")
		}
	}
	if cert.isSet() || key.isSet() {
		if pair := keyPair(s, cert, key); pair != nil {
			config.Certificates = []tls.Certificate{*pair}
		}
	}
	return config, fmt.Sprintf("%x", sha256.Sum256(fmt.Append(nil, ca.data, cert.data, key.data, config.ServerName)))
}
