# Ways to sign, break or reach a repository. `tests/tests/e2e/apt_sources.rs` puts each to `lock` and to the real apt.
#   do:       a script with the functions of `tests/fixtures/apt.sh`
#   refused:  what our error says. apt must refuse it too. Without this key, both must install from it.
#   only_on:  the one Debian that refuses it
#   apt_13_accepts: we are stricter than the apt of Debian 13
#   seen:     both have read the repository before the script runs

# Forgeries
- {name: a changed text, do: "sed -i 's/^Suite/Label: x\\nSuite/' $SUITE/InRelease", refused: changed since it was signed}
- {name: a changed detached text, do: 'quietly -ba -o $SUITE/Release.gpg $SUITE/Release; rm $SUITE/InRelease; echo "Label: x" >>$SUITE/Release', refused: changed since it was signed}
- {name: text before the message, do: "sed -i '1i Label: x' $SUITE/InRelease", refused: not a signed message}
- {name: text after the signature, do: 'echo "Label: x" >>$SUITE/InRelease', refused: does not end with its signature}
- {name: a second message, do: 'cat $SUITE/InRelease $SUITE/InRelease >/tmp/x; mv /tmp/x $SUITE/InRelease', refused: does not end with its signature}
- {name: a swapped index, do: "sed -i 's/^Version: 1/Version: 9/' $SUITE/main/binary-*/Packages", refused: is not the expected file}
- {name: an index of another size, do: "sed -i -E 's/ [0-9]+ (main.binary)/ 7 \\1/' $SUITE/Release; sign", refused: does not have the size}
- {name: a missing index, do: 'rm $SUITE/main/binary-*/Packages', refused: 404 Not Found}
- {name: no signature, do: 'rm $SUITE/InRelease', refused: not signed}
- {name: no Release file, do: 'rm $SUITE/*Release', refused: has no Release file}
- {name: only MD5, do: "sed -i '/^SHA256/,/^[A-Z]/{/^SHA256/d;/^ /d}' $SUITE/Release; field MD5Sum ''", refused: too weak}
- {name: only hashes that a setting rules out, do: 'setting APT::Hashes::SHA256::Untrusted yes; sign -u repo.test --digest-algo SHA512', refused: too weak}

# Keys
- {name: a key of another repository, do: 'new_key other ed25519 never; quietly --export other >/etc/apt/trusted.gpg.d/other.gpg; sign -u other', refused: is not in `/usr/share/keyrings/rig.gpg`}
- {name: a keyring that is missing, do: 'rm $KEYRING', refused: cannot be read}
- {name: one keyring of two that is missing, do: 'source_is signed-by=$KEYRING,/gone.gpg', refused: '`/gone.gpg` cannot be read'}
- {name: a keyring for root alone, do: 'install -m 600 $KEYRING /etc/apt/keyrings/k.gpg; source_is signed-by=/etc/apt/keyrings/k.gpg', refused: is for root alone}
- {name: a keyring in a folder for root alone, do: 'install -d -m 700 /etc/apt/own; cp $KEYRING /etc/apt/own; source_is signed-by=/etc/apt/own/rig.gpg', refused: is for root alone}
- {name: a trusted keyring for root alone, do: 'source_is ""; install -m 600 $KEYRING /etc/apt/trusted.gpg.d/', refused: is for root alone}
- {name: a keyring for apt alone, do: 'install -m 600 -o _apt $KEYRING /etc/apt/keyrings/k.gpg; source_is signed-by=/etc/apt/keyrings/k.gpg'}
- {name: a keyring for root alone when apt stays root, do: 'install -m 600 $KEYRING /etc/apt/keyrings/k.gpg; source_is signed-by=/etc/apt/keyrings/k.gpg; setting APT::Sandbox::User root'}
- {name: a keyring that only the first of two entries names, do: 'echo deb http://repo.test/apt main more >>/etc/apt/sources.list', refused: has another `signed-by`, only_on: 12}
- {name: a keyring that only the second of two entries names, do: "sed -i '1i deb http://repo.test/apt main more' /etc/apt/sources.list"}
- {name: a keybox, do: 'quietly --trust-model always --no-default-keyring --keyring /etc/apt/keyrings/k.gpg --import /srv/key.asc; chmod 644 /etc/apt/keyrings/k.gpg; source_is signed-by=/etc/apt/keyrings/k.gpg', refused: it is a keybox, only_on: 13}
- {name: an armored key with another ending, do: 'cp /srv/key.asc /etc/apt/keyrings/k.key; source_is signed-by=/etc/apt/keyrings/k.key'}
- {name: an armored key with the ending of a binary one, do: 'cp /srv/key.asc $KEYRING', refused: to end in `.asc`, only_on: 12}
- {name: a key that only Signed-By would find, do: 'source_is ""', refused: trusted keyrings}
- {name: a trusted keyring, do: 'source_is ""; cp /srv/key.asc /etc/apt/trusted.gpg.d/'}
- {name: a trusted keyring with an ending that apt ignores, do: 'source_is ""; cp /srv/key.gpg /etc/apt/trusted.gpg.d/key.pub', refused: trusted keyrings}
- {name: the old trusted.gpg, do: 'source_is ""; cp /srv/key.gpg /etc/apt/trusted.gpg', refused: trusted keyrings, only_on: 13}
- {name: an armored keyring with Windows line ends, do: "sed 's/$/\\r/' /srv/key.asc >/etc/apt/keyrings/k.asc; source_is signed-by=/etc/apt/keyrings/k.asc", refused: Windows line ends, only_on: 12}
- {name: the second of two keyrings, do: 'new_key two ed25519 never; quietly --export two >/etc/apt/keyrings/two.gpg; source_is signed-by=/etc/apt/keyrings/two.gpg,$KEYRING'}
- {name: a fingerprint, do: 'cp /srv/key.gpg /etc/apt/trusted.gpg.d/; source_is signed-by=$(fingerprints repo.test)'}
- {name: another fingerprint, do: 'new_key named ed25519 never; cp /srv/key.gpg /etc/apt/trusted.gpg.d/; source_is signed-by=$(fingerprints named)', refused: is not one that `Signed-By` names}
- name: an inline key, in the other form of sources
  do: |
    rm /etc/apt/sources.list
    { printf 'Types: deb\nURIs: http://repo.test/apt\nSuites: main\nComponents: main\nSigned-By:\n'; sed 's/^$/./; s/^/ /' /srv/key.asc; } >/etc/apt/sources.list.d/a.sources
- {name: a subkey, do: 'new_key sub ed25519 never; quietly --quick-add-key $(fingerprints sub) rsa3072 sign never; trust sub; sign -u sub'}
- {name: a subkey of a fingerprint, do: 'trust sub; sign -u sub; source_is signed-by=$KEYRING,$(fingerprints sub | head -1)'}
- {name: a subkey of an exact fingerprint, do: 'trust sub; sign -u sub; source_is "signed-by=$KEYRING,$(fingerprints sub | head -1)!"', refused: is not one that `Signed-By` names}
- {name: one known signature of two, do: 'new_key second ed25519 never; sign -u second -u repo.test'}
- {name: a detached signature, do: 'quietly -u repo.test -ba -o $SUITE/Release.gpg $SUITE/Release; rm $SUITE/InRelease'}
- {name: a detached signature that is binary, do: 'quietly -u repo.test -b -o $SUITE/Release.gpg $SUITE/Release; rm $SUITE/InRelease', refused: not armored}
- {name: an expired key, do: 'new_key old ed25519 1d --faked-system-time 20200101T000000; trust old; sign -u old --faked-system-time 20200101T010000', refused: expired at 2020-01-02, apt_13_accepts: true}
- {name: a key whose life was extended, do: 'quietly --quick-set-expire $(fingerprints old) 1y; trust old; sign -u old'}
- {name: an expired signature, do: 'new_key brief ed25519 never --faked-system-time 20200101T000000; trust brief; sign -u brief --faked-system-time 20200101T010000 --default-sig-expire 1d', refused: signature that expired}
- name: a revoked key
  do: |
    new_key lost ed25519 never; sign -u lost
    sed 's/^:-/-/' $GNUPGHOME/openpgp-revocs.d/$(fingerprints lost).rev | quietly --import; trust lost
  refused: is revoked
- {name: a signature with SHA-1, do: 'new_key rsa rsa2048 never; trust rsa; sign -u rsa --digest-algo SHA1', refused: 'SHA1, which is too weak'}
- {name: a self-signature with SHA-1, do: 'new_key sha1 rsa2048 never --cert-digest-algo SHA1; trust sha1; sign -u sha1', refused: self-signature with SHA1, only_on: 13}
- {name: a digest that a setting rules out, do: 'trust rsa; sign -u rsa --digest-algo SHA384; setting APT::Hashes::SHA384::Untrusted yes', refused: 'SHA384, which is too weak', only_on: 12}
- {name: a short key, do: 'new_key short rsa1024 never; trust short; sign -u short', refused: uses rsa1024, only_on: 13}
- {name: a key on a NIST curve, do: 'new_key nist nistp256 never; trust nist; sign -u nist'}

# Dates and names
- {name: an expired Release file, do: 'field Date "$(when "-2 days")"; field Valid-Until "$(when "-1 day")"', refused: expired at}
- {name: an expired one that is not checked, do: 'field Valid-Until "$(when "-1 day")"; source_is "signed-by=$KEYRING check-valid-until=no"'}
- {name: one that is older than the source allows, do: 'field Date "$(when "-2 days")"; source_is "signed-by=$KEYRING valid-until-max=3600"', refused: expired at}
- {name: one from the future, do: 'field Date "$(when "+1 day")"', refused: not valid until}
- {name: one from the future in an old form, do: 'field Date "$(date --utc --date tomorrow "+%a %b %e %T %Y")"', refused: not valid until}
- {name: one that is older than its label allows, do: 'field Label own; field Date "$(when "-2 days")"; setting Acquire::Max-ValidTime::own 3600', refused: expired at}
- {name: a default release that no source has, do: 'setting APT::Default-Release other', refused: which no source has}
- {name: a suite that has changed its origin, seen: true, do: 'field Origin other; field Date "$(when "+2 seconds")"', refused: Its `Origin` has changed}

# What the source excuses
- {name: trusted with no signature, do: 'rm $SUITE/InRelease; source_is trusted=yes'}
- {name: trusted with an unknown key, do: 'source_is trusted=yes'}
- {name: trusted by only one of two entries, do: 'rm $SUITE/InRelease; source_is ""; echo deb [trusted=yes] http://repo.test/apt main more >>/etc/apt/sources.list', refused: has another `trusted`}
- {name: trusted with a page in place of its signature, do: 'echo "<html>" >$SUITE/InRelease; source_is trusted=yes'}
- {name: allow-insecure alone, do: 'rm $SUITE/InRelease; source_is allow-insecure=yes', refused: is not authenticated}
- {name: not trusted though signed, do: 'source_is "signed-by=$KEYRING trusted=no"', refused: is not authenticated}
- {name: a plain folder with no Release file, do: 'gzip <$SUITE/main/binary-$(dpkg --print-architecture)/Packages >/srv/apt/Packages.gz; echo "deb [trusted=yes] file:/srv/apt ./" >/etc/apt/sources.list'}

# Layouts
- name: an index that is only under its hash
  do: |
    field Acquire-By-Hash yes; cd $SUITE/main/binary-*; mkdir -p by-hash/SHA256
    mv Packages by-hash/SHA256/$(sha256sum <Packages | cut -c-64)
- {name: hashes that are offered and not there, do: field Acquire-By-Hash yes}
- name: only SHA-512
  do: |
    cd $SUITE; sed -i "s/^SHA256: .*/SHA512: $(sha512sum </srv/apt/pool/a_* | cut -c-128)/" main/binary-*/Packages
    sed -i '/^SHA256/d; /^ /d' Release; echo SHA512: >>Release
    for index in main/binary-*/Packages; do echo " $(sha512sum <$index | cut -c-128) $(stat -c %s $index) $index" >>Release; done; sign -u repo.test
- {name: a list of mirrors whose first lacks the file, do: 'cp -a /srv/apt /srv/apt2; rm /srv/apt2/pool/*; printf "http://repo.test/apt\tpriority:2\nhttp://repo.test/apt2\tpriority:1\n" >/etc/apt/mirrors; source_is signed-by=$KEYRING mirror+file:/etc/apt/mirrors'}
- {name: a list of mirrors on a server, do: 'echo http://repo.test/apt >/srv/mirrors; source_is signed-by=$KEYRING mirror+http://repo.test/mirrors'}

# Settings
- {name: a proxy, do: 'source_is signed-by=$KEYRING http://gone.test/apt; setting Acquire::http::Proxy \"http://repo.test\"'}
- {name: a server that needs no proxy, do: 'setting "Acquire::http { Proxy \"http://gone.test\"; Proxy::repo.test DIRECT; }"'}
- {name: a proxy that a program finds, do: 'source_is signed-by=$KEYRING http://gone.test/apt; printf "#!/bin/sh\necho http://repo.test\n" >/usr/bin/detect; chmod +x /usr/bin/detect; setting Acquire::http::Proxy-Auto-Detect /usr/bin/detect'}
- {name: a certificate that only apt knows, do: 'source_is signed-by=$KEYRING https://repo.test/apt'}
- {name: a certificate that nobody knows, do: 'source_is signed-by=$KEYRING https://repo.test/apt; rm /etc/apt/apt.conf.d/99rig', refused: certificate}
- {name: a certificate that is not checked, do: 'source_is signed-by=$KEYRING https://repo.test/apt; rm /etc/apt/apt.conf.d/99rig; setting Acquire::https::repo.test::Verify-Peer false'}
- {name: a login in the address, do: 'source_is signed-by=$KEYRING http://user:%73ecret@repo.test/private/apt'}
- {name: a login that the one-line form decodes twice, do: 'source_is signed-by=$KEYRING http://user:p%252541@repo.test/private/apt'}
- {name: a login that the other form decodes once, do: 'rm /etc/apt/sources.list; printf "%s\n" "Types: deb" "URIs: http://user:p%2541@repo.test/private/apt" "Suites: main" "Components: main" "Signed-By: $KEYRING" >/etc/apt/sources.list.d/a.sources'}
- {name: a login with no port and a percent sign, do: 'source_is signed-by=$KEYRING https://repo.test:443/private/apt; echo machine repo.test login user password p%41 >/etc/apt/auth.conf'}
- {name: the login of the right path, do: 'source_is signed-by=$KEYRING http://repo.test/private/apt; echo machine http://repo.test/other login a password b machine http://repo.test/private login user password secret >/etc/apt/auth.conf.d/a.conf'}
- {name: a login that is not for plain http, do: 'source_is signed-by=$KEYRING http://repo.test/private/apt; echo machine repo.test login user password secret >/etc/apt/auth.conf', refused: 401 Unauthorized}
