"""Signs data, and stands in for the key manager that has the certificate."""

import base64
import datetime
import os
import pathlib
import uuid

from castellan.common.objects import x_509
from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import padding
from cryptography.hazmat.primitives.asymmetric import rsa

from glance_catalog.tests.functional.importing import gates


class KeyManager:
    def __init__(self, configuration):
        self._folder = pathlib.Path(os.environ["GATES"])

    def get(self, context, managed_object_id):
        gates.cross("certificate", managed_object_id)
        return x_509.X509((self._folder / managed_object_id).read_bytes())


def sign(data, folder):
    """Return the image properties that vouch for the data."""
    key = rsa.generate_private_key(65537, 2048)
    name = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, "tests")])
    now, day = datetime.datetime.now(datetime.UTC), datetime.timedelta(1)
    certificate = x509.CertificateBuilder(
        name, name, key.public_key(), 1, now - day, now + day
    ).sign(key, hashes.SHA256())
    certificate_id = str(uuid.uuid4())
    encoded = certificate.public_bytes(serialization.Encoding.DER)
    (folder / certificate_id).write_bytes(encoded)
    pss = padding.PSS(padding.MGF1(hashes.SHA256()), padding.PSS.MAX_LENGTH)
    signature = key.sign(data, pss, hashes.SHA256())
    return {
        "img_signature": base64.b64encode(signature).decode(),
        "img_signature_certificate_uuid": certificate_id,
        "img_signature_hash_method": "SHA-256",
        "img_signature_key_type": "RSA-PSS",
    }
