// SPDX-License-Identifier: UNLICENSED
pragma solidity ^0.8.20;

// Stand-ins for lending markets and their wrappers, written from their interfaces. They have no
// constructors, because their code is placed at an address directly.

/// Gives the answer that it was told for each calldata, and reverts for any other.
contract Puppet {
    mapping(bytes => bytes) private answers;

    function tell(bytes calldata question, bytes calldata answer) external {
        answers[question] = answer;
    }

    fallback(bytes calldata question) external returns (bytes memory answer) {
        answer = answers[question];
        require(answer.length > 0);
    }
}

/// Answers every call alike.
contract Parrot {
    fallback(bytes calldata) external returns (bytes memory) { return abi.encode(1); }
}

/// A price that is computed on each read, and passes the block's time off as an update time.
contract AlwaysFresh is Puppet {
    function decimals() external pure returns (uint8) { return 8; }

    function latestRoundData() external view returns (uint80, int256, uint256, uint256, uint80) {
        return (1, int256(1e8 + block.timestamp % 1e4), block.timestamp, block.timestamp, 1);
    }
}

/// Aave's cap on an exchange rate: no `latestRoundData`, and a ceiling that rises with time.
contract RateCap is Puppet {
    uint256 public getRatio;
    uint256 public getSnapshotRatio;
    uint256 public getSnapshotTimestamp;
    uint256 public getMaxRatioGrowthPerSecond;

    function setRatio(uint256 ratio) external { getRatio = ratio; }

    function setCap(uint256 ratio, uint256 time, uint256 growth) external {
        (getSnapshotRatio, getSnapshotTimestamp, getMaxRatioGrowthPerSecond) = (ratio, time, growth);
    }

    function decimals() external pure returns (uint8) { return 8; }
    function RATIO_DECIMALS() external pure returns (uint8) { return 18; }
    function isCapped() public view returns (bool) { return getRatio > ceiling(); }

    function latestAnswer() external view returns (uint256) {
        return 2000e8 * (isCapped() ? ceiling() : getRatio) / 1e18;
    }

    function ceiling() private view returns (uint256) {
        return getSnapshotRatio + getMaxRatioGrowthPerSecond * (block.timestamp - getSnapshotTimestamp);
    }
}
