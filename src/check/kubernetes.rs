//! The fields of those Kubernetes types that charts pass on whole, known by the name of the key that holds them.

const PROBE: &[&str] = &[
    "exec",
    "httpGet",
    "tcpSocket",
    "grpc",
    "initialDelaySeconds",
    "timeoutSeconds",
    "periodSeconds",
    "successThreshold",
    "failureThreshold",
    "terminationGracePeriodSeconds",
];

const SECURITY_CONTEXT: &[&str] = &[
    "allowPrivilegeEscalation",
    "appArmorProfile",
    "capabilities",
    "fsGroup",
    "fsGroupChangePolicy",
    "privileged",
    "procMount",
    "readOnlyRootFilesystem",
    "runAsGroup",
    "runAsNonRoot",
    "runAsUser",
    "seLinuxChangePolicy",
    "seLinuxOptions",
    "seccompProfile",
    "supplementalGroups",
    "supplementalGroupsPolicy",
    "sysctls",
    "windowsOptions",
];

const QUANTITIES: &[&str] = &["cpu", "gpu", "memory", "storage", "ephemeral-storage"];
const SCALING: &[&str] = &["policies", "selectPolicy", "stabilizationWindowSeconds", "tolerance"];
const SCHEDULING: &[&str] =
    &["requiredDuringSchedulingIgnoredDuringExecution", "preferredDuringSchedulingIgnoredDuringExecution"];

/// By the ending of the key in lower case; the first that fits counts.
const FIELDS: &[(&str, &[&str])] = &[
    ("resources", &["limits", "requests", "claims"]),
    ("limits", QUANTITIES),
    ("requests", QUANTITIES),
    ("securitycontext", SECURITY_CONTEXT),
    ("capabilities", &["add", "drop"]),
    ("seccompprofile", &["type", "localhostProfile"]),
    ("probe", PROBE),
    ("httpget", &["host", "httpHeaders", "path", "port", "scheme"]),
    ("nodeaffinity", SCHEDULING),
    ("podaffinity", SCHEDULING),
    ("podantiaffinity", SCHEDULING),
    ("affinity", &["nodeAffinity", "podAffinity", "podAntiAffinity"]),
    ("dnsconfig", &["nameservers", "options", "searches"]),
    ("strategy", &["type", "rollingUpdate"]),
    ("rollingupdate", &["maxSurge", "maxUnavailable", "partition"]),
    ("lifecycle", &["postStart", "preStop"]),
    ("behavior", &["scaleDown", "scaleUp"]),
    ("scaledown", SCALING),
    ("scaleup", SCALING),
    ("selector", &["matchLabels", "matchExpressions"]),
    ("valuefrom", &["configMapKeyRef", "fieldRef", "resourceFieldRef", "secretKeyRef"]),
    ("fieldref", &["apiVersion", "fieldPath"]),
    ("keyref", &["name", "key", "optional"]),
];

/// The usual fields of a map of that name. It may have others: they serve only to tell a typo.
pub fn fields_of(map: &str) -> &'static [&'static str] {
    let map = map.to_ascii_lowercase();
    FIELDS.iter().find(|(ending, _)| map.ends_with(ending)).map_or(&[], |(_, fields)| fields)
}
