"""A made-up cloud's images, and what its users might type.

A model wrote both, so the judgements are model-labelled. Each image has facts
that its name need not spell out, and a query says which facts it is after.
"""

import dataclasses
import datetime
import itertools
import random
import uuid

#: Label, versions (oldest first), and the release names of the last ones.
_SYSTEMS = {
    "ubuntu": (
        "Ubuntu",
        ("16.04", "18.04", "20.04", "22.04", "24.04"),
        ("bionic", "focal", "jammy", "noble"),
    ),
    "debian": (
        "Debian",
        ("10", "11", "12", "13"),
        ("buster", "bullseye", "bookworm", "trixie"),
    ),
    "centos": ("CentOS", ("6.10", "7.6", "7.9", "8.4"), ()),
    "rocky": ("Rocky Linux", ("8", "9", "10"), ()),
    "almalinux": ("AlmaLinux", ("8", "9"), ()),
    "rhel": ("RHEL", ("8.10", "9.4"), ()),
    "ol": ("OracleLinux", ("8", "9"), ()),
    "fedora": ("Fedora", ("40", "41", "42"), ()),
    "opensuse": ("openSUSE Leap", ("15.5", "15.6"), ()),
    "freebsd": ("FreeBSD", ("13.4", "14.2"), ()),
    "windows": ("Windows Server", ("2016", "2019", "2022"), ()),
}
#: How several teams name their images.
_STYLES = (
    "{label} {version} {extra}",
    "{label} {version} {extra} ({day:%Y%m%d})",
    "{lower}-{version}-{arch}-{extra}-{day:%Y-%m-%d}",
    "Base_{joined}{compact}_{extra}_latest",
    "{lower}-{release}-{extra}-{other_arch}",
)
_EXTRAS = {
    "minimal": "Minimal",
    "gpu": "vGPU",
    "docker": "Docker",
    "kubernetes": "kube v1.31.2",
    "postgres": "PostgreSQL 14",
    "cyrillic": "Защищённый",
    "chinese": "简体中文版",
}


@dataclasses.dataclass(frozen=True)
class Image:
    id: str
    name: str
    created_at: datetime.date
    active: bool
    properties: dict
    facts: frozenset


def catalog():
    """Return the same images each time."""
    rng, found = random.Random(0), []
    for distro, (label, versions, names) in _SYSTEMS.items():
        releases = dict(zip(versions[::-1], names[::-1], strict=False))
        for (age, version), at in itertools.product(
            enumerate(versions[::-1]), range(2 * len(_STYLES))
        ):
            extra = rng.choice(list(_EXTRAS)) if at >= len(_STYLES) else ""
            style = _STYLES[at % len(_STYLES)]
            arm = "arch}" in style and rng.random() < 0.4
            arch = "aarch64" if arm else "x86_64"
            day = datetime.date(2025 - 2 * age, 1, 1)
            day += datetime.timedelta(rng.randrange(360))
            name = style.format(
                label=label,
                lower=label.lower().replace(" ", "-"),
                joined=label.replace(" ", ""),
                version=version,
                compact=version.replace(".04", "04"),
                release=releases.get(version, version),
                extra=_EXTRAS.get(extra, ""),
                arch=arch,
                other_arch="arm64" if arm else "amd64",
                day=day,
            )
            for doubled in ("  ", "--", "__"):
                name = name.replace(doubled, doubled[0])
            uefi = rng.random() < 0.2
            properties = {"hw_firmware_type": "uefi" if uefi else "bios"}
            if rng.random() < 0.5:
                properties |= {"os_distro": distro, "os_version": version}
            facts = {distro, version, version.partition(".")[0], extra, arch}
            found.append(
                Image(
                    str(uuid.UUID(int=rng.getrandbits(128), version=4)),
                    name.strip(),
                    day,
                    rng.random() < 0.9,
                    properties | {"architecture": arch},
                    frozenset({*facts, properties["hw_firmware_type"]}),
                )
            )
    return found


#: For each kind: what is typed, and the facts that a right hit has.
_QUERIES = {
    "beginning": {
        "ubu": "ubuntu",
        "debi": "debian",
        "rock": "rocky",
        "free": "freebsd",
        "windows se": "windows",
        "fedora 4": "fedora",
        "ubuntu 24": "ubuntu 24.04",
        "ubuntu 22.0": "ubuntu 22.04",
        "debian mini": "debian minimal",
        "postg": "postgres",
    },
    "version": {
        "ubuntu2404": "ubuntu 24.04",
        "ubuntu 1804": "ubuntu 18.04",
        "ubuntu20.04": "ubuntu 20.04",
        "win2022": "windows 2022",
        "rocky10": "rocky 10",
        "alma8": "almalinux 8",
        "fedora41": "fedora 41",
        "rhel8": "rhel 8",
        "leap 15.6": "opensuse 15.6",
        "ubuntu 22.04 lts": "ubuntu 22.04",
    },
    "joined or split": {
        "rockylinux 9": "rocky 9",
        "alma linux": "almalinux",
        "oracle linux 9": "ol 9",
        "free bsd 14": "freebsd 14",
        "open suse": "opensuse",
        "cent os 8": "centos 8",
        "windowsserver": "windows",
        "bsd": "freebsd",
        "suse": "opensuse",
    },
    "other name": {
        "noble": "ubuntu 24.04",
        "xenial": "ubuntu 16.04",
        "bullseye": "debian 11",
        "debian trixie": "debian 13",
        "arm64": "aarch64",
        "ubuntu aarch64": "ubuntu aarch64",
        "rocky x64": "rocky x86_64",
        "k8s": "kubernetes",
        "red hat 8": "rhel 8",
        "pgsql": "postgres",
    },
    "typo": {
        "ubnutu": "ubuntu",
        "debain 11": "debian 11",
        "fedroa 42": "fedora 42",
        "windwos 2019": "windows 2019",
        "rokcy": "rocky",
        "frebsd": "freebsd",
        "dokcer": "docker",
        "bookwrm": "debian 12",
        "almalinxu 9": "almalinux 9",
    },
    "precise": {
        "debian 10": "debian 10",
        "debian 11": "debian 11",
        "debian 12": "debian 12",
        "centos 6": "centos 6",
        "centos 7.9": "centos 7.9",
        "rocky 10": "rocky 10",
        "rhel 9": "rhel 9",
        "windows 2019": "windows 2019",
        "ubuntu 20": "ubuntu 20.04",
    },
    "property or script": {
        "gpu": "gpu",
        "ubuntu gpu": "ubuntu gpu",
        "debian uefi": "debian uefi",
        "kube 1.31": "kubernetes",
        "защищенный": "cyrillic",
        "中文": "chinese",
    },
}
ABSENT = (
    *("debian 14", "ubuntu 23.10", "centos 10", "rhel 10", "windows 2025"),
    *("fedora 14", "netbsd", "gentoo"),
)


def queries(images):
    """Yield (kind, text, the ids of the right hits)."""
    for kind, texts in _QUERIES.items():
        for text, facts in texts.items():
            wanted = set(facts.split())
            yield kind, text, {i.id for i in images if wanted <= i.facts}
    for image in images[::37]:
        same = {each.id for each in images if each.name == image.name}
        yield "whole name", image.name, same
    forms = (lambda i: i[:8], str.upper, lambda i: i.replace("-", ""))
    for image, form in zip(
        images[5::60], itertools.cycle(forms), strict=False
    ):
        yield "id", form(image.id), {image.id}
