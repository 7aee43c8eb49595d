<?xml version="1.0" encoding="UTF-8"?>
<!-- Makes a Fast DDS participant listen on UDP alone. docs/safety.md says why. -->
<profiles xmlns="http://www.eprosima.com">
  <participant profile_name="powerctl_udp" is_default_profile="true">
    <rtps>
      <defaultUnicastLocatorList>
        <locator><udpv4/></locator>
      </defaultUnicastLocatorList>
    </rtps>
  </participant>
</profiles>
