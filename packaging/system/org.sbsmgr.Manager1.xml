<node>
  <interface name="org.sbsmgr.Device1">
    <property name="Name" type="s" access="read">
  </property>
    <property name="Kind" type="s" access="read">
  </property>
    <property name="Type" type="s" access="read">
  </property>
    <property name="Status" type="s" access="read">
  </property>
    <property name="Subsystem" type="s" access="read">
  </property>
    <property name="Claimant" type="s" access="read">
  </property>
    <property name="Jobs" type="as" access="read">
  </property>
    <property name="Terminal" type="s" access="read">
  </property>
    <property name="Text" type="s" access="read">
  </property>
  </interface>
  <interface name="org.sbsmgr.Initiator1">
    <property name="Number" type="x" access="read">
  </property>
    <property name="Name" type="s" access="read">
  </property>
    <property name="Status" type="s" access="read">
  </property>
    <property name="Classes" type="as" access="read">
  </property>
    <property name="Asid" type="x" access="read">
  </property>
    <property name="Stc" type="x" access="read">
  </property>
    <property name="Job" type="s" access="read">
  </property>
  </interface>
  <interface name="org.sbsmgr.Job1">
    <property name="Id" type="s" access="read">
  </property>
    <property name="Number" type="x" access="read">
  </property>
    <property name="Name" type="s" access="read">
  </property>
    <property name="Label" type="s" access="read">
  </property>
    <property name="User" type="s" access="read">
  </property>
    <property name="Type" type="s" access="read">
  </property>
    <property name="JobType" type="s" access="read">
  </property>
    <property name="Subtype" type="s" access="read">
  </property>
    <property name="EnhancedType" type="x" access="read">
  </property>
    <property name="Device" type="s" access="read">
  </property>
    <property name="Status" type="s" access="read">
  </property>
    <property name="Activity" type="s" access="read">
      <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="false" />
    </property>
    <property name="Queue" type="s" access="read">
  </property>
    <property name="QueueLibrary" type="s" access="read">
  </property>
    <property name="Priority" type="x" access="read">
  </property>
    <property name="JobClass" type="s" access="read">
  </property>
    <property name="Initiator" type="x" access="read">
  </property>
    <property name="Member" type="s" access="read">
  </property>
    <property name="Affinity" type="as" access="read">
  </property>
    <property name="Subsystem" type="s" access="read">
  </property>
    <property name="Pool" type="s" access="read">
  </property>
    <property name="Class" type="s" access="read">
  </property>
    <property name="RunPriority" type="x" access="read">
  </property>
    <property name="Pid" type="x" access="read">
  </property>
    <property name="Cgroup" type="s" access="read">
  </property>
    <property name="EndReason" type="s" access="read">
  </property>
    <property name="ExitCode" type="x" access="read">
  </property>
    <property name="Signal" type="x" access="read">
  </property>
    <property name="Attempt" type="x" access="read">
  </property>
    <property name="Retries" type="x" access="read">
  </property>
    <property name="TimeoutMs" type="x" access="read">
  </property>
    <property name="RerunAs" type="s" access="read">
  </property>
    <property name="HookOf" type="s" access="read">
  </property>
    <property name="SubmittedAt" type="s" access="read">
  </property>
    <property name="ScheduledAt" type="s" access="read">
  </property>
    <property name="StartedAt" type="s" access="read">
  </property>
    <property name="EndedAt" type="s" access="read">
  </property>
    <property name="QueuedMs" type="x" access="read">
  </property>
    <property name="ElapsedMs" type="x" access="read">
      <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="false" />
    </property>
    <property name="IneligibleMs" type="x" access="read">
      <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="false" />
    </property>
    <property name="CpuMs" type="x" access="read">
      <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="false" />
    </property>
    <property name="Cpus" type="x" access="read">
  </property>
    <property name="ExpectedKb" type="x" access="read">
      <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="false" />
    </property>
    <property name="GrantedKb" type="x" access="read">
      <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="false" />
    </property>
    <property name="MemoryKb" type="x" access="read">
      <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="false" />
    </property>
    <property name="PeakKb" type="x" access="read">
      <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="false" />
    </property>
    <property name="ReadKb" type="x" access="read">
      <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="false" />
    </property>
    <property name="WrittenKb" type="x" access="read">
      <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="false" />
    </property>
    <property name="CpuDelayMs" type="x" access="read">
      <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="false" />
    </property>
    <property name="IoDelayMs" type="x" access="read">
      <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="false" />
    </property>
    <property name="SwapDelayMs" type="x" access="read">
      <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="false" />
    </property>
    <property name="LogBytes" type="x" access="read">
  </property>
    <property name="LogDroppedBytes" type="x" access="read">
  </property>
  </interface>
  <interface name="org.sbsmgr.Manager1">
    <method name="RunCommand">
      <arg type="s" name="name" direction="in" />
      <arg type="a{sv}" name="parameters" direction="in" />
      <arg type="a{sv}" name="context" direction="in" />
      <arg type="a(sss)" name="messages" direction="out" />
    </method>
    <method name="RunCommands">
      <arg type="a(sa{sv})" name="commands" direction="in" />
      <arg type="a{sv}" name="context" direction="in" />
      <arg type="a(sss)" name="messages" direction="out" />
    </method>
    <method name="ListDefinitions">
      <arg type="aa{sv}" name="definitions" direction="out" />
    </method>
    <method name="GetDataArea">
      <arg type="s" name="name" direction="in" />
      <arg type="a{sv}" name="context" direction="in" />
      <arg type="a{sv}" name="definition" direction="out" />
    </method>
    <method name="LockObject">
      <arg type="s" name="object" direction="in" />
      <arg type="s" name="type" direction="in" />
      <arg type="s" name="state" direction="in" />
      <arg type="u" name="holder" direction="in" />
      <arg type="a{sv}" name="context" direction="in" />
      <arg type="h" name="lock" direction="out" />
    </method>
    <method name="GetJobSwitches">
      <arg type="s" name="job" direction="in" />
      <arg type="s" name="switches" direction="out" />
    </method>
    <method name="StartSubsystem">
      <arg type="s" name="name" direction="in" />
    </method>
    <method name="EndSubsystem">
      <arg type="s" name="name" direction="in" />
      <arg type="s" name="option" direction="in" />
      <arg type="u" name="delay_seconds" direction="in" />
    </method>
    <method name="RunScheduleEntry">
      <arg type="s" name="name" direction="in" />
      <arg type="s" name="owner" direction="in" />
      <arg type="s" name="id" direction="out" />
      <arg type="s" name="warning" direction="out" />
    </method>
    <method name="SubmitJob">
      <arg type="aay" name="argv" direction="in" />
      <arg type="a{sv}" name="options" direction="in" />
      <arg type="s" name="id" direction="out" />
    </method>
    <method name="SubmitLines">
      <arg type="aay" name="lines" direction="in" />
      <arg type="a{sv}" name="options" direction="in" />
      <arg type="as" name="ids" direction="out" />
    </method>
    <method name="SubmitJobs">
      <arg type="aay" name="argv" direction="in" />
      <arg type="aay" name="items" direction="in" />
      <arg type="a{sv}" name="options" direction="in" />
      <arg type="as" name="ids" direction="out" />
      <arg type="s" name="warning" direction="out" />
    </method>
    <method name="RerunJobs">
      <arg type="as" name="jobs" direction="in" />
      <arg type="a{sv}" name="options" direction="in" />
      <arg type="as" name="ids" direction="out" />
      <arg type="s" name="warning" direction="out" />
    </method>
    <method name="JoinSpool">
      <arg type="a{sv}" name="invitation" direction="in" />
      <arg type="a(sss)" name="messages" direction="out" />
    </method>
    <method name="LeaveSpool">
      <arg type="b" name="force" direction="in" />
      <arg type="a(sss)" name="messages" direction="out" />
    </method>
    <method name="ResumeSpool">
      <arg type="a(sss)" name="messages" direction="out" />
    </method>
    <method name="GetSpoolKey">
      <arg type="s" name="spool" direction="out" />
      <arg type="s" name="key" direction="out" />
    </method>
    <method name="ControlMember">
      <arg type="s" name="action" direction="in" />
      <arg type="s" name="member" direction="in" />
      <arg type="a(sss)" name="messages" direction="out" />
    </method>
    <method name="HoldJob">
      <arg type="s" name="job" direction="in" />
    </method>
    <method name="ReleaseJob">
      <arg type="s" name="job" direction="in" />
    </method>
    <method name="CancelJob">
      <arg type="s" name="job" direction="in" />
    </method>
    <method name="PurgeJob">
      <arg type="s" name="job" direction="in" />
    </method>
    <method name="ControlJobs">
      <arg type="s" name="action" direction="in" />
      <arg type="as" name="jobs" direction="in" />
      <arg type="u" name="done" direction="out" />
      <arg type="u" name="refused" direction="out" />
    </method>
    <method name="SignalJob">
      <arg type="s" name="job" direction="in" />
      <arg type="i" name="signal" direction="in" />
    </method>
    <method name="ChangeJob">
      <arg type="s" name="job" direction="in" />
      <arg type="a{sv}" name="options" direction="in" />
      <arg type="a(sss)" name="messages" direction="out" />
    </method>
    <method name="ConnectDisplay">
      <arg type="s" name="device" direction="in" />
      <arg type="a{sv}" name="options" direction="in" />
      <arg type="h" name="line" direction="out" />
    </method>
    <method name="ControlInitiators">
      <arg type="s" name="action" direction="in" />
      <arg type="au" name="numbers" direction="in" />
      <arg type="aa{sv}" name="initiators" direction="out" />
    </method>
    <method name="GetTimeline">
      <arg type="x" name="since" direction="in" />
      <arg type="x" name="until" direction="in" />
      <arg type="s" name="queue" direction="in" />
      <arg type="aa{sv}" name="jobs" direction="out" />
      <arg type="u" name="total" direction="out" />
      <arg type="aa{sv}" name="load" direction="out" />
    </method>
    <method name="GetPoolHistory">
      <arg type="x" name="since" direction="in" />
      <arg type="x" name="until" direction="in" />
      <arg type="x" name="step" direction="out" />
      <arg type="aa{sv}" name="samples" direction="out" />
    </method>
    <method name="WaitJobs">
      <arg type="as" name="jobs" direction="in" />
      <arg type="aa{sv}" name="records" direction="out" />
    </method>
    <method name="WaitAllJobs">
      <arg type="a{sv}" name="context" direction="in" />
      <arg type="t" name="mark" direction="out" />
      <arg type="u" name="jobs" direction="out" />
      <arg type="u" name="failed" direction="out" />
      <arg type="aa{sv}" name="failures" direction="out" />
    </method>
    <method name="MarkWaited">
      <arg type="t" name="mark" direction="in" />
    </method>
    <method name="GetJob">
      <arg type="s" name="job" direction="in" />
      <arg type="a{sv}" name="record" direction="out" />
    </method>
    <method name="GetLatestJob">
      <arg type="s" name="name" direction="in" />
      <arg type="a{sv}" name="record" direction="out" />
    </method>
    <method name="GetInput">
      <arg type="s" name="job" direction="in" />
      <arg type="s" name="base64" direction="out" />
    </method>
    <method name="OpenLog">
      <arg type="s" name="job" direction="in" />
      <arg type="h" name="log" direction="out" />
    </method>
    <method name="ExplainJob">
      <arg type="s" name="job" direction="in" />
      <arg type="s" name="reason" direction="out" />
      <arg type="s" name="text" direction="out" />
      <arg type="s" name="remedy" direction="out" />
    </method>
    <method name="List">
      <arg type="s" name="view" direction="in" />
      <arg type="a{sv}" name="filter" direction="in" />
      <arg type="aa{sv}" name="records" direction="out" />
      <arg type="s" name="page" direction="out" />
    </method>
    <method name="ListJson">
      <arg type="s" name="view" direction="in" />
      <arg type="a{sv}" name="filter" direction="in" />
      <arg type="ay" name="records" direction="out" />
      <arg type="s" name="page" direction="out" />
    </method>
    <method name="GetStatus">
      <arg type="a{sv}" name="status" direction="out" />
    </method>
    <method name="Backup">
      <arg type="h" name="file" direction="in" />
    </method>
    <method name="FindJobs">
      <arg type="a{sv}" name="filter" direction="in" />
      <arg type="u" name="skip" direction="in" />
      <arg type="u" name="count" direction="in" />
      <arg type="aa{sv}" name="records" direction="out" />
      <arg type="u" name="total" direction="out" />
    </method>
    <method name="CheckAuthority">
      <arg type="a(ss)" name="actions" direction="in" />
      <arg type="as" name="refusals" direction="out" />
    </method>
    <signal name="JobEnded">
      <arg type="s" name="id" />
      <arg type="s" name="end_reason" />
      <arg type="i" name="exit_code" />
    </signal>
    <signal name="Changed">
  </signal>
  </interface>
  <interface name="org.sbsmgr.Pool1">
    <property name="Name" type="s" access="read">
  </property>
    <property name="Number" type="x" access="read">
  </property>
    <property name="DefinedKb" type="x" access="read">
  </property>
    <property name="AllocatedKb" type="x" access="read">
  </property>
    <property name="UsedKb" type="x" access="read">
      <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="false" />
    </property>
    <property name="GrantedKb" type="x" access="read">
      <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="false" />
    </property>
    <property name="ExpectedKb" type="x" access="read">
      <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="false" />
    </property>
    <property name="LeftoverKb" type="x" access="read">
      <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="false" />
    </property>
    <property name="ActivityLevel" type="x" access="read">
  </property>
    <property name="Active" type="x" access="read">
  </property>
    <property name="Ineligible" type="x" access="read">
  </property>
    <property name="Faults" type="x" access="read">
      <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="false" />
    </property>
    <property name="Pressure" type="d" access="read">
      <annotation name="org.freedesktop.DBus.Property.EmitsChangedSignal" value="false" />
    </property>
    <property name="Subsystems" type="as" access="read">
  </property>
    <property name="Text" type="s" access="read">
  </property>
  </interface>
  <interface name="org.sbsmgr.Prestart1">
    <property name="Subsystem" type="s" access="read">
  </property>
    <property name="Library" type="s" access="read">
  </property>
    <property name="Program" type="s" access="read">
  </property>
    <property name="Definition" type="s" access="read">
  </property>
    <property name="Status" type="s" access="read">
  </property>
    <property name="Accept" type="s" access="read">
  </property>
    <property name="Listen" type="s" access="read">
  </property>
    <property name="Jobs" type="x" access="read">
  </property>
    <property name="AverageJobs" type="d" access="read">
  </property>
    <property name="PeakJobs" type="x" access="read">
  </property>
    <property name="Available" type="x" access="read">
  </property>
    <property name="InUse" type="x" access="read">
  </property>
    <property name="AverageInUse" type="d" access="read">
  </property>
    <property name="PeakInUse" type="x" access="read">
  </property>
    <property name="Waiting" type="x" access="read">
  </property>
    <property name="AverageWaiting" type="d" access="read">
  </property>
    <property name="PeakWaiting" type="x" access="read">
  </property>
    <property name="AverageWaitMs" type="x" access="read">
  </property>
    <property name="Accepted" type="x" access="read">
  </property>
    <property name="Waited" type="x" access="read">
  </property>
    <property name="Rejected" type="x" access="read">
  </property>
    <property name="Failed" type="x" access="read">
  </property>
    <property name="TimedOut" type="x" access="read">
  </property>
    <property name="CountedMs" type="x" access="read">
  </property>
    <property name="RecommendedInitial" type="x" access="read">
  </property>
    <property name="RecommendedThreshold" type="x" access="read">
  </property>
    <property name="Reason" type="s" access="read">
  </property>
  </interface>
  <interface name="org.sbsmgr.Queue1">
    <property name="Name" type="s" access="read">
  </property>
    <property name="Library" type="s" access="read">
  </property>
    <property name="Subsystem" type="s" access="read">
  </property>
    <property name="Held" type="b" access="read">
  </property>
    <property name="Waiting" type="x" access="read">
  </property>
    <property name="Active" type="x" access="read">
  </property>
    <property name="MaxActive" type="x" access="read">
  </property>
    <property name="MaxActivePerUser" type="x" access="read">
  </property>
    <property name="Shared" type="b" access="read">
  </property>
    <property name="MaxActiveOverall" type="x" access="read">
  </property>
    <property name="FairShare" type="b" access="read">
  </property>
    <property name="Text" type="s" access="read">
  </property>
  </interface>
  <interface name="org.sbsmgr.Subsystem1">
    <property name="Name" type="s" access="read">
  </property>
    <property name="Library" type="s" access="read">
  </property>
    <property name="Status" type="s" access="read">
  </property>
    <property name="Frozen" type="b" access="read">
  </property>
    <property name="StartsAtBoot" type="b" access="read">
  </property>
    <property name="ActiveJobs" type="x" access="read">
  </property>
    <property name="WaitingJobs" type="x" access="read">
  </property>
    <property name="MaxJobs" type="x" access="read">
  </property>
    <property name="Pools" type="as" access="read">
  </property>
    <property name="MonitorPid" type="x" access="read">
  </property>
    <property name="Text" type="s" access="read">
  </property>
  </interface>
</node>
